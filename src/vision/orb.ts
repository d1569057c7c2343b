import type { GreyImage } from "../base/grey-image.js";

export const ORB_BYTES = 32;
/** Each octave is this much coarser than the one before. */
export const ORB_SCALE = 1.2;
export const ORB_OCTAVES = 4;

export interface Keypoint {
  /** In pixels of the full image. */
  readonly u: number;
  readonly v: number;
  readonly octave: number;
  /** Larger for a stronger corner. */
  readonly score: number;
}

export interface OrbFeatures {
  readonly keypoints: readonly Keypoint[];
  /** `ORB_BYTES` for each keypoint. */
  readonly descriptors: Uint8Array;
}

/**
 * OpenCV's ORB, native or WASM. Descriptors are upright: place descriptors find no rolled view anyway,
 * and without the noise of an estimated angle a point keeps its visual word more often.
 */
export interface Orb {
  readonly backEnd: "native" | "wasm";
  /** Up to `count` features, spread over the image. */
  extract(image: GreyImage, count: number): OrbFeatures;
}

export async function loadOrb(): Promise<Orb> {
  return (await import("./orb-wasm.js")).loadWasmOrb();
}
