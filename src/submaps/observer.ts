import type { Pixel } from "../vision/patch.js";
import type { Ellipse } from "../vision/patch-search.js";

/** A point or a segment, followed from image to image. A point has one pixel and one ellipse, a segment two. */
export interface Track {
  /** Where it was last accepted. */
  readonly pixels: readonly Pixel[];
  /** Looks in the present image. The track moves on only with `accept`, once the match is trusted. */
  find(expected: readonly Ellipse[]): { pixels: readonly Pixel[]; accept(): void } | undefined;
}

/** Starts up to `count` tracks in the present image, apart from those that are `taken`. */
export interface Observer {
  newPoints(count: number, taken: readonly Track[]): Track[];
  newSegments(count: number, taken: readonly Track[]): Track[];
}
