// Normalized cross-correlation of 11×11 patches.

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
