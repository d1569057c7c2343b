import { matchDescriptors } from "../vision/hamming.js";
import { ORB_BYTES } from "../vision/orb.js";
import { type Feature, withUniqueWords } from "./features.js";

export interface Pair {
  readonly theirs: Feature;
  readonly ours: Feature;
}

/** The descriptor that a visual word stands for. */
export type CentreOf = (word: number) => Uint8Array;

/** Pairs of features with the same word, which neither side has twice (paper, III-D). */
export function pairUniqueWords(theirs: readonly Feature[], ours: readonly Feature[]): Pair[] {
  const oursByWord = new Map(withUniqueWords(ours).map((feature) => [feature.word, feature]));
  return withUniqueWords(theirs).flatMap((feature) => {
    const partner = oursByWord.get(feature.word);
    return partner ? [{ theirs: feature, ours: partner }] : [];
  });
}

/** Mutually nearest descriptors. Where only a word was sent, its centre stands in for the descriptor. */
export function pairDescriptors(theirs: readonly Feature[], ours: readonly Feature[], centreOf: CentreOf): Pair[] {
  const [first, second] = [theirs, ours].map((features) => {
    const bytes = new Uint8Array(features.length * ORB_BYTES);
    for (const [i, feature] of features.entries())
      bytes.set(feature.descriptor ?? centreOf(feature.word), i * ORB_BYTES);
    return bytes;
  });
  return matchDescriptors(first, second).map(([i, j]) => ({ theirs: theirs[i], ours: ours[j] }));
}

/** The same word is the best evidence; a feature near the border of its word is found by its descriptor. */
export function pairWordsOrDescriptors(
  theirs: readonly Feature[],
  ours: readonly Feature[],
  centreOf: CentreOf,
): Pair[] {
  const byWord = theirs[0]?.descriptor ? [] : pairUniqueWords(theirs, ours);
  const paired = new Set(byWord.flatMap((pair) => [pair.theirs, pair.ours]));
  const [theirRest, ourRest] = [theirs, ours].map((features) => features.filter((feature) => !paired.has(feature)));
  return [...byWord, ...pairDescriptors(theirRest, ourRest, centreOf)];
}
