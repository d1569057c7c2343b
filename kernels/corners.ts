// Corners of an 8-bit image, and the smaller copies of it in which coarser corners are found.
// Every image is followed by at least 32 spare bytes.

/** Sobel's gain is 8 and the window's weights sum to 64, so a score is a squared gradient in grey levels per pixel. */
const SCORE_SCALE: f32 = 1.0 / (2 * 64 * 64);

function blur3(before: v128, at: v128, after: v128): v128 {
  return i16x8.add(i16x8.add(before, after), i16x8.shl(at, 1));
}

/** Weights 1 2 2 2 1. */
function window5(a: usize, b: usize, c: usize, d: usize, e: usize): v128 {
  const inner = f32x4.add(f32x4.add(v128.load(b), v128.load(c)), v128.load(d));
  return f32x4.add(f32x4.add(v128.load(a), v128.load(e)), f32x4.add(inner, inner));
}

function storeProducts(at: usize, a: v128, b: v128): void {
  v128.store(at, f32x4.convert_i32x4_s(i32x4.extmul_low_i16x8_s(a, b)));
  v128.store(at, f32x4.convert_i32x4_s(i32x4.extmul_high_i16x8_s(a, b)), 16);
}

/** gx², gx·gy and gy² along a row, as three lines of `line` bytes. */
function gradientProducts(row: usize, width: i32, out: usize, line: usize): void {
  for (let x = 1; x < width - 1; x += 8) {
    const above = row + x - 1 - width;
    const below = row + x - 1 + width;
    const falling = i16x8.sub(v128.load8x8_u(below, 2), v128.load8x8_u(above));
    const rising = i16x8.sub(v128.load8x8_u(above, 2), v128.load8x8_u(below));
    const gx = blur3(falling, i16x8.sub(v128.load8x8_u(row + x + 1), v128.load8x8_u(row + x - 1)), rising);
    const gy = blur3(falling, i16x8.sub(v128.load8x8_u(below, 1), v128.load8x8_u(above, 1)), i16x8.neg(rising));
    storeProducts(out + 4 * x, gx, gx);
    storeProducts(out + 4 * x + line, gx, gy);
    storeProducts(out + 4 * x + 2 * line, gy, gy);
  }
}

function across(at: usize): v128 {
  return window5(at - 8, at - 4, at, at + 4, at + 8);
}

/** The smaller eigenvalue of the structure tensor (Shi and Tomasi), from the column sums of the products. */
function scoreRow(sums: usize, width: i32, line: usize, out: usize): void {
  for (let x = 3; x < width - 3; x += 4) {
    const xx = across(sums + 4 * x);
    const xy = across(sums + 4 * x + line);
    const yy = across(sums + 4 * x + 2 * line);
    const gap = f32x4.sub(xx, yy);
    const twice = f32x4.add(xy, xy);
    const spread = f32x4.sqrt(f32x4.add(f32x4.mul(gap, gap), f32x4.mul(twice, twice)));
    v128.store(out + 4 * x, f32x4.mul(f32x4.sub(f32x4.add(xx, yy), spread), f32x4.splat(SCORE_SCALE)));
  }
}

function largestOf3(at: usize): v128 {
  return f32x4.pmax(f32x4.pmax(v128.load(at - 4), v128.load(at)), v128.load(at + 4));
}

/** Where the parabola through three scores peaks, from the middle one. */
function vertex(before: f32, at: f32, after: f32): f32 {
  return (after - before) / (2 * (2 * at - before - after));
}

function keepPeaks(above: usize, here: usize, below: usize, y: i32, from: i32, to: i32, cell: i32, minScore: f32, cells: usize): void {
  for (let x = from; x < to; x += 4) {
    const beside = f32x4.pmax(v128.load(here + 4 * x - 4), v128.load(here + 4 * x + 4));
    const around = f32x4.pmax(f32x4.pmax(largestOf3(above + 4 * x), largestOf3(below + 4 * x)), beside);
    let peaks = i32x4.bitmask(f32x4.gt(v128.load(here + 4 * x), f32x4.pmax(around, f32x4.splat(minScore))));
    for (; peaks !== 0; peaks &= peaks - 1) {
      const u = x + ctz(peaks);
      const score = load<f32>(here + 4 * u);
      const best = cells + 12 * (u / cell);
      if (u >= to || score <= load<f32>(best, 8)) continue;
      store<f32>(best, f32(u) + vertex(load<f32>(here + 4 * u - 4), score, load<f32>(here + 4 * u + 4)));
      store<f32>(best, f32(y) + vertex(load<f32>(above + 4 * u), score, load<f32>(below + 4 * u)), 4);
      store<f32>(best, score, 8);
    }
  }
}

/**
 * Writes three f32 (u, v, score) for the best corner of each square cell, row by row, into zeroed `cells`.
 * `margin` is at least 4. `work` has room for 21 lines of width + 16 f32.
 */
export function bestCorners(image: usize, width: i32, height: i32, margin: i32, cell: i32, minScore: f32, work: usize, cells: usize): void {
  const line = 4 * ((width + 16) & ~3);
  const block = 3 * line;
  const sums = work + 5 * block;
  const scores = sums + block;
  const columns = (width + cell - 1) / cell;
  memory.fill(work, 0, 21 * line);
  // Rings hold the last five rows of products and the last three of scores, so scores lag by two rows and peaks by three.
  for (let y = margin - 3; y < height - margin + 3; y++) {
    const newest = work + (y % 5) * block;
    gradientProducts(image + y * width, width, newest, line);
    const a = work + ((y + 1) % 5) * block;
    const b = work + ((y + 2) % 5) * block;
    const c = work + ((y + 3) % 5) * block;
    const d = work + ((y + 4) % 5) * block;
    for (let at = 0; at < block; at += 16) v128.store(sums + at, window5(a + at, b + at, c + at, d + at, newest + at));
    const below = scores + (y % 3) * line;
    scoreRow(sums, width, line, below);
    if (y - 3 < margin) continue;
    const above = scores + ((y + 1) % 3) * line;
    const here = scores + ((y + 2) % 3) * line;
    keepPeaks(above, here, below, y - 3, margin, width - margin, cell, minScore, cells + 12 * columns * ((y - 3) / cell));
  }
}

/** Five pixels in place of six: pixel k lies at 1.2·k + 0.1 of the source, that is between k and k + 1 with these tenths of the second. */
function mix(first: v128, second: v128, tenths: v128): v128 {
  return i16x8.add(i16x8.mul(first, i16x8.sub(i16x8.splat(10), tenths)), i16x8.mul(second, tenths));
}

/** Shrinks by 1.2 with bilinear weights, to `smallWidth` by `smallHeight`. `row` has room for width + 32 i16. */
export function shrink(image: usize, width: i32, small: usize, smallWidth: i32, smallHeight: i32, row: usize): void {
  for (let y = 0; y < smallHeight; y++) {
    const upper = image + (y + y / 5) * width;
    const down = i16x8.splat(i16(2 * (y % 5) + 1));
    for (let x = 0; x < width; x += 8) v128.store(row + 2 * x, mix(v128.load8x8_u(upper + x), v128.load8x8_u(upper + width + x), down));
    for (let x = 0, from = row; x < smallWidth; x += 5, from += 12) {
      const hundredfold = mix(v128.load(from), v128.load(from, 2), i16x8(1, 3, 5, 7, 9, 0, 0, 0));
      const mean = i16x8.q15mulr_sat_s(hundredfold, i16x8.splat(328));
      v128.store64_lane(small + y * smallWidth + x, i8x16.narrow_i16x8_u(mean, mean), 0);
    }
  }
}
