/** Verification by reprojection, which knows that a stereo point is sure sideways and unsure in depth. */
import type { Random } from "../base/random.js";
import { adjustBundle, type BundleView } from "../geometry/bundle-adjustment.js";
import { Pose } from "../geometry/pose.js";
import { findStereoPose, INLIER_CHI2 } from "../geometry/stereo-pose.js";
import { anchorPoint, reproject, reprojectionChi2, type StereoObservation } from "../geometry/stereo-reprojection.js";
import type { UncertainPose } from "../geometry/uncertain-pose.js";
import { nearestDescriptors } from "../vision/hamming.js";
import { ORB_SCALE } from "../vision/orb.js";
import { type Feature, medianDepthM, type Scene } from "./features.js";
import type { CentreOf, Pair } from "./pairing.js";
import type { Verdict } from "./verdict.js";

const SIGMA_PX = 0.7;
const SIGMA_DISPARITY_PX = 0.25;
/** Where one side's point is taken as exact, the other's observation must allow for both errors. */
const BOTH_ERRORS = 1.8;
const RANSAC_ITERATIONS = 150;
/** Fewer inliers than this are chance, and no pose to search from. */
export const MIN_SEED_INLIERS: number = 6;
/** Unrelated ORB descriptors differ in about 128 bits. */
const MAX_GUIDED_BITS = 75;
const BUNDLE_ITERATIONS = 4;
/** A match whose position is less sure than this share of the scene's depth rests on far or clustered points alone. */
const MAX_SIGMA_SHARE = 0.02;

/** Our camera's pose in their frame: RANSAC on `pairs`, more pairs by projection, then two-view bundle adjustment. */
export function verifyPixels(theirs: Scene, ours: Scene, pairs: Pair[], centreOf: CentreOf, random: Random): Verdict {
  const matches = pairs.map((pair) => ({
    point: anchorPoint(theirs.camera, pair.theirs),
    seen: observed(pair.ours, BOTH_ERRORS),
  }));
  const seed = findStereoPose(ours.camera, matches, Pose.IDENTITY, random, RANSAC_ITERATIONS);
  const seeds = seed?.inliers.map((index) => pairs[index]) ?? [];
  if (!seed || seeds.length < MIN_SEED_INLIERS) return { pairs: pairs.length, inliers: seeds };

  const rough = adjust(theirs, ours, pairByProjection(theirs, ours, seed.model, centreOf), seed.model);
  const inliers = pairByProjection(theirs, ours, rough?.pose ?? seed.model, centreOf);
  const refined = rough && adjust(theirs, ours, inliers, rough.pose);
  const isSure = refined && sigmaM(refined) < MAX_SIGMA_SHARE * medianDepthM(ours);
  return { pairs: Math.max(pairs.length, inliers.length), inliers, theirsFromOurs: isSure ? refined : undefined };
}

function observed({ u, v, disparity, octave }: Feature, inflation: number = 1): StereoObservation {
  return {
    u,
    v,
    disparity,
    sigmaPx: inflation * SIGMA_PX * ORB_SCALE ** octave,
    sigmaDisparityPx: inflation * SIGMA_DISPARITY_PX,
  };
}

/** For each of their features, the most alike of ours among those that lie where it should appear. */
function pairByProjection(theirs: Scene, ours: Scene, theirsFromOurs: Pose, centreOf: CentreOf): Pair[] {
  const seen = ours.features.map((feature) => observed(feature, BOTH_ERRORS));
  const best = new Map<Feature, { theirs: Feature; bits: number }>();
  for (const feature of theirs.features) {
    const point = anchorPoint(theirs.camera, feature);
    const expected = reproject(ours.camera, theirsFromOurs, point);
    if (!expected) continue;
    let choice: { ours: Feature; bits: number } | undefined;
    for (let i = 0; i < seen.length; i++) {
      if ((seen[i].u - expected.u) ** 2 > INLIER_CHI2 * seen[i].sigmaPx ** 2) continue;
      if (reprojectionChi2(ours.camera, theirsFromOurs, point, seen[i]) > INLIER_CHI2) continue;
      const candidate = ours.features[i];
      const bits = bitsApart(
        feature.descriptor ?? centreOf(feature.word),
        candidate.descriptor ?? centreOf(candidate.word),
      );
      if (bits < (choice?.bits ?? MAX_GUIDED_BITS)) choice = { ours: candidate, bits };
    }
    if (choice && choice.bits < (best.get(choice.ours)?.bits ?? MAX_GUIDED_BITS))
      best.set(choice.ours, { theirs: feature, bits: choice.bits });
  }
  return Array.from(best, ([feature, partner]) => ({ theirs: partner.theirs, ours: feature }));
}

function bitsApart(a: Uint8Array, b: Uint8Array): number {
  return nearestDescriptors(a, b)[1];
}

function adjust(theirs: Scene, ours: Scene, pairs: Pair[], guess: Pose): UncertainPose | undefined {
  const fixed: BundleView = { camera: theirs.camera, worldFromCamera: Pose.IDENTITY };
  const free: BundleView = { camera: ours.camera, worldFromCamera: guess };
  const points = pairs.map((pair) => ({
    ...anchorPoint(theirs.camera, pair.theirs),
    observations: [
      { ...observed(pair.theirs), view: fixed },
      { ...observed(pair.ours), view: free },
    ],
  }));
  const covariance = adjustBundle([free], points, BUNDLE_ITERATIONS);
  return covariance && { pose: free.worldFromCamera, covariance };
}

function sigmaM({ covariance }: UncertainPose): number {
  return Math.sqrt(covariance[0] + covariance[7] + covariance[14]);
}
