import type { Random } from "../base/random.js";
import type { Scene } from "./features.js";
import { type CentreOf, type Pair, pairDescriptors, pairUniqueWords, pairWordsOrDescriptors } from "./pairing.js";
import type { RelPoseParameters } from "./parameters.js";
import type { Verdict } from "./verdict.js";
import { MIN_SEED_INLIERS, verifyPixels } from "./verify-pixels.js";
import { verifyPoints } from "./verify-points.js";

/** Past this many times τ inliers, more features add little to the pose. */
const PLENTY = 2;

export interface Verifier {
  readonly parameters: RelPoseParameters;
  readonly centreOf: CentreOf;
  readonly random: Random;
}

export type Outcome = "match" | "more" | "few inliers" | "unsure";

/** Checks their scene against our keyframes near the candidate place, and tells which of those fits best. */
export function verify(
  theirs: Scene,
  nearby: readonly Scene[],
  { parameters, centreOf, random }: Verifier,
): Verdict & { index: number } {
  const isPaper = parameters.protocol === "paper";
  const pair = ({ features }: Scene): Pair[] => {
    if (!isPaper) return pairWordsOrDescriptors(theirs.features, features, centreOf);
    return theirs.features[0]?.descriptor
      ? pairDescriptors(theirs.features, features, centreOf)
      : pairUniqueWords(theirs.features, features);
  };
  const shared = nearby.map(({ features }) => pairUniqueWords(theirs.features, features).length);
  const index = shared.indexOf(Math.max(...shared));
  const ours = nearby[index];
  const verdict = isPaper
    ? verifyPoints(theirs, ours, pair(ours), parameters.lossScaleM, random)
    : verifyPixels(theirs, ours, pair(ours), centreOf, random);
  return { ...verdict, index };
}

/** Stops as early as it can, either way. `isFinal`: the asker has no more features to send. */
export function judge({ inliers, theirsFromOurs }: Verdict, minInliers: number, isFinal: boolean): Outcome {
  if (theirsFromOurs && inliers.length >= (isFinal ? 1 : PLENTY) * minInliers) return "match";
  if (!isFinal && inliers.length >= MIN_SEED_INLIERS) return "more";
  return inliers.length < minInliers ? "few inliers" : "unsure";
}
