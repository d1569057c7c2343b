// Shi-Tomasi corner scores and normalized cross-correlation of 11×11 patches.

const SIDE = 11;
const AREA: f32 = 121;

function pixels(at: usize): v128 {
  return v128.load8x8_u(at);
}

function total(lanes: v128): i32 {
  return i32x4.extract_lane(lanes, 0) + i32x4.extract_lane(lanes, 1) + i32x4.extract_lane(lanes, 2) + i32x4.extract_lane(lanes, 3);
}

/**
 * The correlation of the template with `count` windows, side by side from `window` on, as f32 at `scores`.
 * The template has rows of 16 i16, zero beyond the eleventh; it sums to `templateSum`, and `templateNorm` is its
 * length without its mean.
 */
export function correlateRow(window: usize, width: i32, count: i32, template: usize, templateSum: f32, templateNorm: f32, scores: usize): void {
  const firstThree = i16x8(-1, -1, -1, 0, 0, 0, 0, 0);
  for (let i = 0; i < count; i++) {
    let cross = i32x4.splat(0);
    let squares = cross;
    let sums = cross;
    for (let row = 0; row < SIDE; row++) {
      const at = window + row * width + i;
      const left = pixels(at);
      const right = v128.and(pixels(at + 8), firstThree);
      const weights = template + (row << 5);
      cross = i32x4.add(cross, i32x4.add(i32x4.dot_i16x8_s(left, v128.load(weights)), i32x4.dot_i16x8_s(right, v128.load(weights, 16))));
      squares = i32x4.add(squares, i32x4.add(i32x4.dot_i16x8_s(left, left), i32x4.dot_i16x8_s(right, right)));
      sums = i16x8.add(sums, i16x8.add(left, right));
    }
    const sum = <f32>total(i32x4.extadd_pairwise_i16x8_u(sums));
    const spread = max<f32>(<f32>total(squares) - (sum * sum) / AREA, AREA);
    store<f32>(scores + (i << 2), (<f32>total(cross) - (sum * templateSum) / AREA) / (sqrt<f32>(spread) * templateNorm));
  }
}

function fourPixels(at: usize): v128 {
  return f32x4.convert_i32x4_s(i32x4.extend_low_i16x8_u(pixels(at)));
}

/** The binomial weights 1 4 6 4 1, over 16. */
function smooth(a: usize, b: usize, c: usize, d: usize, e: usize): v128 {
  const outer = f32x4.add(v128.load(a), v128.load(e));
  const inner = f32x4.mul(f32x4.add(v128.load(b), v128.load(d)), f32x4.splat(4));
  return f32x4.mul(f32x4.add(f32x4.add(outer, inner), f32x4.mul(v128.load(c), f32x4.splat(6))), f32x4.splat(0.0625));
}

/** Iₓ², Iₓ·Iᵧ and Iᵧ² of one row by Sobel's operator, each `pitch` bytes after the one before. */
function gradientProducts(row: usize, width: i32, products: usize, pitch: usize): void {
  const eighth = f32x4.splat(0.125);
  for (let x = 1; x < width - 1; x += 4) {
    const at = row + x;
    const falling = f32x4.sub(fourPixels(at + width + 1), fourPixels(at - width - 1));
    const rising = f32x4.sub(fourPixels(at - width + 1), fourPixels(at + width - 1));
    const across = f32x4.sub(fourPixels(at + 1), fourPixels(at - 1));
    const down = f32x4.sub(fourPixels(at + width), fourPixels(at - width));
    const gx = f32x4.mul(f32x4.add(f32x4.add(falling, rising), f32x4.add(across, across)), eighth);
    const gy = f32x4.mul(f32x4.add(f32x4.sub(falling, rising), f32x4.add(down, down)), eighth);
    const to = products + (x << 2);
    v128.store(to, f32x4.mul(gx, gx));
    v128.store(to + pitch, f32x4.mul(gx, gy));
    v128.store(to + 2 * pitch, f32x4.mul(gy, gy));
  }
}

/**
 * Writes the smaller eigenvalue of the structure tensor, for every pixel at least three from the border.
 * `work` has room for 18 rows of width + 8 f32.
 */
export function cornerScores(image: usize, width: i32, height: i32, work: usize, scores: usize): void {
  const pitch = <usize>((width + 8) << 2);
  const products = work + 15 * pitch;
  for (let y = 1; y < height - 1; y++) {
    gradientProducts(image + y * width, width, products, pitch);
    for (let plane: usize = 0; plane < 3; plane++) {
      for (let x = 3; x < width - 3; x += 4) {
        const at = products + plane * pitch + (x << 2);
        v128.store(work + ((y % 5) * 3 + plane) * pitch + (x << 2), smooth(at - 8, at - 4, at, at + 4, at + 8));
      }
    }
    if (y < 5) continue;
    const a = work + ((y + 1) % 5) * 3 * pitch;
    const b = work + ((y + 2) % 5) * 3 * pitch;
    const c = work + ((y + 3) % 5) * 3 * pitch;
    const d = work + ((y + 4) % 5) * 3 * pitch;
    const e = work + (y % 5) * 3 * pitch;
    for (let x = 3; x < width - 3; x += 4) {
      let at = <usize>(x << 2);
      const xx = smooth(a + at, b + at, c + at, d + at, e + at);
      at += pitch;
      const xy = smooth(a + at, b + at, c + at, d + at, e + at);
      at += pitch;
      const yy = smooth(a + at, b + at, c + at, d + at, e + at);
      const half = f32x4.mul(f32x4.sub(xx, yy), f32x4.splat(0.5));
      const radius = f32x4.sqrt(f32x4.add(f32x4.mul(half, half), f32x4.mul(xy, xy)));
      v128.store(scores + (((y - 2) * width + x) << 2), f32x4.sub(f32x4.add(yy, half), radius));
    }
  }
}

/** Lists the index of each score of at least `least` that beats its eight neighbours, `margin` from the border. */
export function listPeaks(scores: usize, width: i32, height: i32, margin: i32, least: f32, peaks: usize): i32 {
  let count = 0;
  const pitch = <usize>(width << 2);
  for (let y = margin; y < height - margin; y++) {
    for (let x = margin; x < width - margin; x++) {
      const at = scores + ((y * width + x) << 2);
      if ((x & 3) === 0 && !v128.any_true(f32x4.ge(v128.load(at), f32x4.splat(least)))) {
        x += 3;
        continue;
      }
      const score = load<f32>(at);
      if (score < least || score <= load<f32>(at - 4) || score < load<f32>(at + 4)) continue;
      if (score <= load<f32>(at - pitch - 4) || score <= load<f32>(at - pitch) || score <= load<f32>(at - pitch + 4)) continue;
      if (score < load<f32>(at + pitch - 4) || score < load<f32>(at + pitch) || score < load<f32>(at + pitch + 4)) continue;
      store<i32>(peaks + (count++ << 2), y * width + x);
    }
  }
  return count;
}
