import type { GreyImage } from "../base/grey-image.js";
import { cholesky, solveCholesky } from "../geometry/dense.js";
import {
  correlation,
  cutPatch,
  greyAt,
  isInside,
  normalizePatch,
  PATCH_AREA,
  PATCH_RADIUS,
  PATCH_SIDE,
  type Patch,
  type Pixel,
} from "./patch.js";
import type { Ellipse, PatchSearch } from "./patch-search.js";

/** From a patch's cells to the image: u, v, then the 2×2 matrix row by row. */
type Warp = readonly number[];

const LEAST_SCORE = 0.75;
/** A second peak this close to the best makes the match ambiguous. */
const LEAST_LEAD = 0.03;
const LEAST_ALIGNED_SCORE = 0.85;
/** The reference is cut anew when it looks this unlike the image, or is stretched this much. */
const RENEWAL_SCORE = 0.93;
const RENEWAL_STRETCH = 0.7;
const ITERATIONS = 6;
const SETTLED_PX = 0.02;
const LARGEST_SHIFT_PX = 2;
/** Holds the warp's shape where a patch leaves it free, as the scale of an ideal corner is. */
const SHAPE_DAMPING = 0.02;

/**
 * One point followed through images. The last image's patch finds it by correlation. An affine fit of the first
 * patch then places it to a fraction of a pixel, so that errors do not add up from frame to frame.
 */
export class PatchTrack {
  #recent: Patch;
  #reference: Reference;
  #warp: Warp;

  private constructor(patch: Patch, reference: Reference, pixel: Pixel) {
    this.#recent = patch;
    this.#reference = reference;
    this.#warp = [...pixel, 1, 0, 0, 1];
  }

  /** Undefined where the image is blank or ends. */
  static start(image: GreyImage, pixel: Pixel): PatchTrack | undefined {
    const reference = cutReference(image, pixel);
    return reference && new PatchTrack(reference.patch, reference, pixel);
  }

  /** Where it was last accepted. */
  get pixel(): Pixel {
    return [this.#warp[0], this.#warp[1]];
  }

  /** Looks in `image`, which `search` has loaded. The track moves on only with `accept`, once the match is trusted. */
  find(image: GreyImage, search: PatchSearch, ellipse: Ellipse): { pixel: Pixel; accept(): void } | undefined {
    const match = search.find(this.#recent, ellipse);
    if (!match || match.score < LEAST_SCORE || match.score - match.rivalScore < LEAST_LEAD) return undefined;
    const aligned = align(image, this.#reference, [...match.pixel, ...this.#warp.slice(2)]);
    if (!aligned || aligned.score < LEAST_ALIGNED_SCORE) return undefined;
    const { warp, score } = aligned;
    if (Math.hypot(warp[0] - match.pixel[0], warp[1] - match.pixel[1]) > LARGEST_SHIFT_PX) return undefined;
    return { pixel: [warp[0], warp[1]], accept: () => this.#accept(image, warp, score) };
  }

  #accept(image: GreyImage, warp: Warp, score: number): void {
    this.#warp = warp;
    this.#recent = cutPatch(image, this.pixel) ?? this.#recent;
    const stretch = Math.max(Math.abs(warp[2] - 1), Math.abs(warp[3]), Math.abs(warp[4]), Math.abs(warp[5] - 1));
    const renewed = (score < RENEWAL_SCORE || stretch > RENEWAL_STRETCH) && cutReference(image, this.pixel);
    if (renewed) [this.#reference, this.#warp] = [renewed, [...this.pixel, 1, 0, 0, 1]];
  }
}

interface Reference {
  readonly patch: Patch;
  /** For each cell, how its value changes with the six numbers of the warp. */
  readonly slopes: Float32Array;
  /** The Cholesky factor of the normal equations. */
  readonly lower: Float64Array;
}

function cutReference(image: GreyImage, [u, v]: Pixel): Reference | undefined {
  const patch = isInside(image, [u, v], PATCH_RADIUS + 1) && cutPatch(image, [u, v]);
  if (!patch) return undefined;
  const slopes = new Float32Array(PATCH_AREA * 6);
  let length = 0;
  for (let y = -PATCH_RADIUS, cell = 0; y <= PATCH_RADIUS; y++) {
    for (let x = -PATCH_RADIUS; x <= PATCH_RADIUS; x++, cell++) {
      const alongU = (greyAt(image, u + x + 1, v + y) - greyAt(image, u + x - 1, v + y)) / 2;
      const alongV = (greyAt(image, u + x, v + y + 1) - greyAt(image, u + x, v + y - 1)) / 2;
      slopes.set([alongU, alongV, alongU * x, alongU * y, alongV * x, alongV * y], cell * 6);
      length += patch[cell] * greyAt(image, u + x, v + y);
    }
  }
  for (let k = 0; k < 6; k++) ignoreBrightness(slopes, k, patch, length);
  const normal = new Float64Array(36);
  for (let at = 0; at < slopes.length; at += 6) {
    for (let i = 0; i < 6; i++) for (let j = 0; j <= i; j++) normal[i * 6 + j] += slopes[at + i] * slopes[at + j];
  }
  for (let k = 2; k < 6; k++) normal[k * 7] += SHAPE_DAMPING * PATCH_RADIUS ** 2 * (normal[0] + normal[7]);
  const lower = cholesky(normal);
  return lower && { patch, slopes, lower };
}

/** Makes slope `k` that of the normalized patch, which no change of gain or offset moves. */
function ignoreBrightness(slopes: Float32Array, k: number, patch: Patch, length: number): void {
  let mean = 0;
  let along = 0;
  for (let cell = 0; cell < PATCH_AREA; cell++) {
    mean += slopes[cell * 6 + k] / PATCH_AREA;
    along += slopes[cell * 6 + k] * patch[cell];
  }
  for (let cell = 0; cell < PATCH_AREA; cell++)
    slopes[cell * 6 + k] = (slopes[cell * 6 + k] - mean - along * patch[cell]) / length;
}

/** Inverse compositional Lucas-Kanade (Baker and Matthews). */
function align(
  image: GreyImage,
  { patch, slopes, lower }: Reference,
  start: Warp,
): { warp: Warp; score: number } | undefined {
  const seen = new Float32Array(PATCH_AREA);
  let warp = start;
  for (let iteration = 1; ; iteration++) {
    if (!sampleWarped(image, warp, seen)) return undefined;
    const gradient = [0, 0, 0, 0, 0, 0];
    for (let cell = 0; cell < PATCH_AREA; cell++) {
      for (let k = 0; k < 6; k++) gradient[k] += slopes[cell * 6 + k] * seen[cell];
    }
    const step = solveCholesky(lower, gradient);
    warp = undoStep(warp, step);
    if (iteration === ITERATIONS || Math.abs(step[0]) + Math.abs(step[1]) < SETTLED_PX) {
      return { warp, score: correlation(patch, seen) };
    }
  }
}

function sampleWarped(image: GreyImage, warp: Warp, into: Float32Array): Patch | undefined {
  const [u, v, a, b, c, d] = warp;
  const reach = PATCH_RADIUS * Math.max(Math.abs(a) + Math.abs(b), Math.abs(c) + Math.abs(d));
  if (!isInside(image, [u, v], reach)) return undefined;
  for (let y = -PATCH_RADIUS; y <= PATCH_RADIUS; y++) {
    const middle = (y + PATCH_RADIUS) * PATCH_SIDE + PATCH_RADIUS;
    for (let x = -PATCH_RADIUS; x <= PATCH_RADIUS; x++)
      into[middle + x] = greyAt(image, u + a * x + b * y, v + c * x + d * y);
  }
  return normalizePatch(into);
}

/** The warp composed with the inverse of a small one, to first order. */
function undoStep([u, v, a, b, c, d]: Warp, step: Float64Array): Warp {
  return [
    u - a * step[0] - b * step[1],
    v - c * step[0] - d * step[1],
    a - a * step[2] - b * step[4],
    b - a * step[3] - b * step[5],
    c - c * step[2] - d * step[4],
    d - c * step[3] - d * step[5],
  ];
}
