import { median } from "../base/statistics.js";
import type { StereoCamera } from "../geometry/camera.js";
import type { StereoPixel } from "../geometry/stereo-reprojection.js";

export interface Feature extends StereoPixel {
  readonly octave: number;
  readonly word: number;
  /** Of another robot's feature, only where full descriptors are sent. */
  readonly descriptor?: Uint8Array;
}

/** What a keyframe saw, or the part of it that has been sent. */
export interface Scene {
  readonly camera: StereoCamera;
  readonly features: readonly Feature[];
}

const GRID_COLUMNS = 8;
const GRID_ROWS = 4;
/** A feature that odometry has followed this long is as stable as any. */
const STABLE_TRACK = 4;

export function medianDepthM({ camera, features }: Scene): number {
  return (camera.fx * camera.baselineM) / median(features.map(({ disparity }) => disparity));
}

/** The features whose word no other of them has. */
export function withUniqueWords(features: readonly Feature[]): Feature[] {
  const counts = new Map<number, number>();
  for (const { word } of features) counts.set(word, (counts.get(word) ?? 0) + 1);
  return features.filter(({ word }) => counts.get(word) === 1);
}

/**
 * Orders features so that any first part is a good set to match: each part of the image gives its best in turn.
 * Best are a word of its own and a long track; among equals, the order in which they came.
 */
export function mostUsefulFirst({ camera, features }: Scene, trackLengths: ArrayLike<number>): Feature[] {
  const unique = new Set(withUniqueWords(features));
  const taken = new Int32Array(GRID_COLUMNS * GRID_ROWS);
  return features
    .map((feature, i) => ({
      feature,
      worth: (unique.has(feature) ? 2 : 0) + Math.min(1, trackLengths[i] / STABLE_TRACK),
    }))
    .sort((a, b) => b.worth - a.worth)
    .map(({ feature }) => {
      const row = Math.floor((feature.v / camera.height) * GRID_ROWS);
      const cell = row * GRID_COLUMNS + Math.floor((feature.u / camera.width) * GRID_COLUMNS);
      return { feature, turn: taken[cell]++ || 0 };
    })
    .sort((a, b) => a.turn - b.turn)
    .map(({ feature }) => feature);
}
