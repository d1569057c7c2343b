import type { GreyImage } from "../base/grey-image.js";
import { median } from "../base/statistics.js";

const RADIUS = 4;
const [GRID_COLUMNS, GRID_ROWS] = [12, 6];
/** The search reaches this share of the width to each side, and of the height up and down. */
const [REACH_ACROSS, REACH_DOWN] = [1 / 8, 1 / 20];
/** A match counts if every other place costs this many times as much. */
const UNIQUENESS = 1.5;
const MIN_MATCHES = 8;
const MIN_CORNER_STRENGTH = 150;
/** Larger images are halved first, which bounds the search. */
const MAX_WIDTH = 1400;

/** How the same points lie in two images, in pixels. */
export interface Disparity {
  readonly matches: number;
  /** The median size of the difference in rows: well below a pixel for a rectified pair. */
  readonly verticalPx: number;
  /** The median of left column minus right column: positive unless the cameras are swapped. */
  readonly horizontalPx: number;
}

/** Matches corners by a search in both directions that assumes no calibration. Undefined if too few match. */
export function measureDisparity(left: GreyImage, right: GreyImage): Disparity | undefined {
  if (left.width > MAX_WIDTH) {
    const half = measureDisparity(halved(left), halved(right));
    return half && { ...half, verticalPx: 2 * half.verticalPx, horizontalPx: 2 * half.horizontalPx };
  }
  const [a, b] = [highPass(left), highPass(right)];
  const shifts = corners(left).flatMap((at) => bestShift(a, b, at, left) ?? []);
  if (shifts.length < MIN_MATCHES) return undefined;
  const verticalPx = median(shifts.map(({ down }) => Math.abs(down)));
  return { matches: shifts.length, verticalPx, horizontalPx: -median(shifts.map(({ across }) => across)) };
}

function halved({ width, height, data }: GreyImage): GreyImage {
  const size = { width: width >> 1, height: height >> 1 };
  const half = new Uint8Array(size.width * size.height).map((_, i) => {
    const at = 2 * (Math.floor(i / size.width) * width + (i % size.width));
    return (data[at] + data[at + 1] + data[at + width] + data[at + width + 1] + 2) >> 2;
  });
  return { ...size, data: half };
}

/** Takes away the local brightness, in which two cameras differ. */
function highPass({ width, data }: GreyImage): Int16Array {
  const result = new Int16Array(data.length);
  const [across, down] = [3, 3 * width];
  for (let i = down; i < data.length - down; i++) {
    result[i] = 4 * data[i] - data[i - across] - data[i + across] - data[i - down] - data[i + down];
  }
  return result;
}

/** In each cell of a grid, the pixel where the image changes most in its weakest direction. */
function corners({ width, height, data }: GreyImage): number[] {
  const margin = 2 * RADIUS + 2;
  const best = Array.from({ length: GRID_COLUMNS * GRID_ROWS }, () => ({ at: -1, strength: MIN_CORNER_STRENGTH }));
  const change = (at: number, step: number): number =>
    (data[at + step] - data[at]) ** 2 + (data[at - step] - data[at]) ** 2;
  for (let y = margin; y < height - margin; y += 2) {
    const row = Math.floor((y * GRID_ROWS) / height) * GRID_COLUMNS;
    for (let x = margin; x < width - margin; x += 2) {
      const at = y * width + x;
      const cell = best[row + Math.floor((x * GRID_COLUMNS) / width)];
      if (change(at, 2) <= cell.strength) continue;
      const strength = Math.min(
        change(at, 2),
        change(at, 2 * width),
        change(at, 2 * width + 2),
        change(at, 2 * width - 2),
      );
      if (strength > cell.strength) Object.assign(cell, { at, strength });
    }
  }
  return best.map(({ at }) => at).filter((at) => at >= 0);
}

function bestShift(
  a: Int16Array,
  b: Int16Array,
  at: number,
  { width, height }: GreyImage,
): { across: number; down: number } | undefined {
  const [x, y] = [at % width, Math.floor(at / width)];
  const within = (centre: number, size: number, reach: number): number[] => [
    Math.max(RADIUS + 1, centre - Math.ceil(size * reach)),
    Math.min(size - RADIUS - 2, centre + Math.ceil(size * reach)),
  ];
  const [[firstU, lastU], [firstV, lastV]] = [within(x, width, REACH_ACROSS), within(y, height, REACH_DOWN)];
  const good: { u: number; v: number; cost: number }[] = [];
  let least = Number.POSITIVE_INFINITY;
  // The corner's own row comes first: a good match early ends most other comparisons early.
  const rows = Array.from({ length: lastV - firstV + 1 }, (_, i) => firstV + i);
  for (const v of rows.sort((p, q) => Math.abs(p - y) - Math.abs(q - y))) {
    for (let u = firstU; u <= lastU; u++) {
      const cost = patchCost(a, at, b, v * width + u, width, least * UNIQUENESS);
      if (cost > least * UNIQUENESS) continue;
      good.push({ u, v, cost });
      least = Math.min(least, cost);
    }
  }
  const rivals = good.filter(({ cost }) => cost <= least * UNIQUENESS).sort((p, q) => p.cost - q.cost);
  const [{ u, v }] = rivals;
  if (rivals.some((rival) => Math.abs(rival.u - u) > 1 || Math.abs(rival.v - v) > 1)) return undefined;
  const [above, below] = [v - 1, v + 1].map((row) => patchCost(a, at, b, row * width + u, width, Infinity));
  const curvature = above + below - 2 * least;
  return curvature > 0 ? { across: u - x, down: v - y + (above - below) / (2 * curvature) } : undefined;
}

/** The sum of squared differences, or anything above `limit` once it is passed. */
function patchCost(a: Int16Array, atA: number, b: Int16Array, atB: number, width: number, limit: number): number {
  let cost = 0;
  // From the middle row outwards, since the corner itself differs most.
  for (let n = 0; n <= 2 * RADIUS && cost <= limit; n++) {
    const row = (n & 1 ? (n + 1) >> 1 : -(n >> 1)) * width;
    for (let i = row - RADIUS; i <= row + RADIUS; i++) {
      const difference = a[atA + i] - b[atB + i];
      cost += difference * difference;
    }
  }
  return cost;
}
