// Image pyramids, and the alignment of small patches in them.
//
// An image is the address of a header (width, height: i32) that is followed at PIXELS by its rows and 32 spare bytes.
// A warp is six f32 (u, v, a, b, c, d): the patch's point (x, y) lies at (u + a·x + b·y, v + c·x + d·y).

const PIXELS: usize = 16;
const SIDE = 12;
const AREA: f32 = 144;
const HALF: f32 = 5.5;

// A template: its values without their mean, their two gradients, and sums over J, the Jacobian by the warp.
const GRADIENT_X: usize = 576;
const GRADIENT_Y: usize = 1152;
const SUM_JT: usize = 1728;
const SUM_TT: usize = 1752;
const HESSIAN: usize = 1760;

/** Alignment ends with a step below 0.03 px. */
const CONVERGED_PX2: f32 = 0.0009;

/** A patch that agrees less than this after two steps is not there. */
const HOPELESS_CORRELATION: f32 = 0.5;

const samples = memory.data(16 * 14 * 4, 16);
const jacobian = memory.data(6 * 576, 16);
const lower = memory.data(36 * 4, 16);
const step = memory.data(6 * 4, 16);
const strain = memory.data(6 * 4, 16);
const scores = memory.data(1024 * 4, 16);
const searched = memory.data(7 * 32, 16);

export function templateBytes(): usize {
  return HESSIAN + 36 * 4;
}

function get(array: usize, index: i32): f32 {
  return load<f32>(array + (index << 2));
}

function set(array: usize, index: i32, value: f32): void {
  store<f32>(array + (index << 2), value);
}

function total(lanes: v128): f32 {
  const pairs = f32x4.add(lanes, v128.shuffle<f32>(lanes, lanes, 2, 3, 0, 1));
  return f32x4.extract_lane(pairs, 0) + f32x4.extract_lane(pairs, 1);
}

function addProduct(sum: v128, a: v128, b: v128): v128 {
  return f32x4.add(sum, f32x4.mul(a, b));
}

function blur3(before: v128, at: v128, after: v128): v128 {
  return i16x8.add(i16x8.add(before, after), i16x8.shl(at, 1));
}

/** Blurs with (1 2 1)/4 both ways. `row` has room for width + 32 i16. */
export function smooth(source: usize, target: usize, row: usize): void {
  const width = load<i32>(source);
  const height = load<i32>(source, 4);
  for (let y = 0; y < height; y++) {
    const above = source + PIXELS + max(y - 1, 0) * width;
    const here = source + PIXELS + y * width;
    const below = source + PIXELS + min(y + 1, height - 1) * width;
    for (let x = 0; x < width; x += 8)
      v128.store(row + 2 * x, blur3(v128.load8x8_u(above + x), v128.load8x8_u(here + x), v128.load8x8_u(below + x)), 2);
    store<i16>(row, load<i16>(row, 2));
    store<i16>(row + 2 * width, load<i16>(row + 2 * width), 2);
    for (let x = 0; x < width; x += 8) {
      const at = row + 2 * x;
      const mean = i16x8.shr_u(i16x8.add(blur3(v128.load(at), v128.load(at, 2), v128.load(at, 4)), i16x8.splat(8)), 4);
      v128.store64_lane(target + PIXELS + y * width + x, i8x16.narrow_i16x8_u(mean, mean), 0);
    }
  }
}

/** Each pixel of `target` becomes the mean of four of `source`. */
export function halve(source: usize, target: usize): void {
  const stride = load<i32>(source);
  const width = load<i32>(target);
  for (let y = 0; y < load<i32>(target, 4); y++) {
    for (let x = 0; x < width; x += 8) {
      const at = source + PIXELS + 2 * (y * stride + x);
      const sum = i16x8.add(i16x8.extadd_pairwise_i8x16_u(v128.load(at)), i16x8.extadd_pairwise_i8x16_u(v128.load(at + stride)));
      const mean = i16x8.shr_u(i16x8.add(sum, i16x8.splat(2)), 2);
      v128.store64_lane(target + PIXELS + y * width + x, i8x16.narrow_i16x8_u(mean, mean), 0);
    }
  }
}

/** Bilinear values of a warped grid that starts at (corner, corner), into `samples`. The image's edge repeats outward. */
function sample(image: usize, warp: usize, corner: f32, columns: i32, rows: i32): void {
  const width = load<i32>(image);
  const zero = f32x4.splat(0);
  const lastU = f32x4.splat(f32(width) - 1.01);
  const lastV = f32x4.splat(f32(load<i32>(image, 4)) - 1.01);
  const a = f32x4.splat(get(warp, 2));
  const c = f32x4.splat(get(warp, 4));
  const lowByte = i32x4.splat(255);
  // Adding 2^23 leaves a whole number in the low bits of the float, which is cheaper than a saturating conversion.
  const shifter = f32x4.splat(8388608);
  let out = samples;
  for (let row = 0; row < rows; row++) {
    const y = corner + f32(row);
    const rowU = f32x4.splat(get(warp, 0) + get(warp, 3) * y);
    const rowV = f32x4.splat(get(warp, 1) + get(warp, 5) * y);
    let x = f32x4.add(f32x4(0, 1, 2, 3), f32x4.splat(corner));
    for (let column = 0; column < columns; column += 4, out += 16) {
      const u = f32x4.pmin(lastU, f32x4.pmax(zero, addProduct(rowU, a, x)));
      const v = f32x4.pmin(lastV, f32x4.pmax(zero, addProduct(rowV, c, x)));
      const left = f32x4.floor(u);
      const top = f32x4.floor(v);
      const wholeU = i32x4.sub(f32x4.add(left, shifter), shifter);
      const wholeV = i32x4.sub(f32x4.add(top, shifter), shifter);
      const at = i32x4.add(i32x4.add(i32x4.mul(wholeV, i32x4.splat(width)), wholeU), i32x4.splat(i32(image + PIXELS)));
      const p0 = i32x4.extract_lane(at, 0);
      const p1 = i32x4.extract_lane(at, 1);
      const p2 = i32x4.extract_lane(at, 2);
      const p3 = i32x4.extract_lane(at, 3);
      const upper = v128.load32_lane(p3, v128.load32_lane(p2, v128.load32_lane(p1, v128.load32_zero(p0), 1), 2), 3);
      const under = v128.load32_lane(p3 + width, v128.load32_lane(p2 + width, v128.load32_lane(p1 + width, v128.load32_zero(p0 + width), 1), 2), 3);
      const down = f32x4.sub(v, top);
      const west = mixBytes(v128.and(upper, lowByte), v128.and(under, lowByte), down);
      const east = mixBytes(v128.and(i32x4.shr_u(upper, 8), lowByte), v128.and(i32x4.shr_u(under, 8), lowByte), down);
      v128.store(out, addProduct(west, f32x4.sub(east, west), f32x4.sub(u, left)));
      x = f32x4.add(x, f32x4.splat(4));
    }
  }
}

function fourPixels(at: usize): v128 {
  return f32x4.convert_i32x4_s(i32x4.extend_low_i16x8_u(i16x8.extend_low_i8x16_u(v128.load32_zero(at))));
}

/** What `cut` samples, but faster. False if the warp does more than shift, or reaches the image's edge. */
function sampleUpright(image: usize, warp: usize): bool {
  if (get(warp, 2) !== 1 || get(warp, 3) !== 0 || get(warp, 4) !== 0 || get(warp, 5) !== 1) return false;
  const width = load<i32>(image);
  const u = get(warp, 0) - HALF - 1;
  const v = get(warp, 1) - HALF - 1;
  if (!(u >= 0 && v >= 0 && u < f32(width - SIDE - 2) && v < f32(load<i32>(image, 4) - SIDE - 2))) return false;
  const across = f32x4.splat(u - floor(u));
  const down = f32x4.splat(v - floor(v));
  for (let column = 0; column < 16; column += 4) {
    let at = image + PIXELS + i32(v) * width + i32(u) + column;
    let upper = f32x4.splat(0);
    for (let row = -1; row < SIDE + 2; row++, at += width) {
      const west = fourPixels(at);
      const under = addProduct(west, f32x4.sub(fourPixels(at + 1), west), across);
      if (row >= 0) v128.store(samples + 4 * (16 * row + column), addProduct(upper, f32x4.sub(under, upper), down));
      upper = under;
    }
  }
  return true;
}

function mixBytes(from: v128, to: v128, share: v128): v128 {
  return addProduct(f32x4.convert_i32x4_s(from), f32x4.convert_i32x4_s(i32x4.sub(to, from)), share);
}

function dot(a: usize, b: usize): f32 {
  let even = f32x4.splat(0);
  let odd = even;
  for (let at: usize = 0; at < GRADIENT_X; at += 32) {
    even = addProduct(even, v128.load(a + at), v128.load(b + at));
    odd = addProduct(odd, v128.load(a + at, 16), v128.load(b + at, 16));
  }
  return total(f32x4.add(even, odd));
}

/** Subtracts the mean of a patch from it. */
function centre(values: usize): void {
  let lanes = f32x4.splat(0);
  for (let at = values; at < values + GRADIENT_X; at += 16) lanes = f32x4.add(lanes, v128.load(at));
  const mean = f32x4.splat(total(lanes) / AREA);
  for (let at = values; at < values + GRADIENT_X; at += 16) v128.store(at, f32x4.sub(v128.load(at), mean));
}

/** Makes a template of the patch under `warp`. Its Hessian leaves out what brightness and contrast could explain. */
export function cut(image: usize, warp: usize, template: usize): void {
  if (!sampleUpright(image, warp)) sample(image, warp, -HALF - 1, 16, SIDE + 2);
  const half = f32x4.splat(0.5);
  for (let row = 0, out: usize = 0; row < SIDE; row++) {
    const y = f32x4.splat(f32(row) - HALF);
    for (let column = 0; column < SIDE; column += 4, out += 16) {
      const x = f32x4.add(f32x4(0, 1, 2, 3), f32x4.splat(f32(column) - HALF));
      const at = samples + 4 * (16 * (row + 1) + column + 1);
      const gx = f32x4.mul(half, f32x4.sub(v128.load(at + 4), v128.load(at - 4)));
      const gy = f32x4.mul(half, f32x4.sub(v128.load(at + 64), v128.load(at - 64)));
      v128.store(template + out, v128.load(at));
      v128.store(template + out, gx, GRADIENT_X);
      v128.store(template + out, gy, GRADIENT_Y);
      v128.store(jacobian + out, gx);
      v128.store(jacobian + out, gy, 576);
      v128.store(jacobian + out, f32x4.mul(gx, x), 2 * 576);
      v128.store(jacobian + out, f32x4.mul(gx, y), 3 * 576);
      v128.store(jacobian + out, f32x4.mul(gy, x), 4 * 576);
      v128.store(jacobian + out, f32x4.mul(gy, y), 5 * 576);
    }
  }
  centre(template);
  const energy = dot(template, template) + 1e-3;
  set(template + SUM_TT, 0, energy);
  for (let i = 0; i < 6; i++) {
    const column = jacobian + 576 * i;
    centre(column);
    set(template + SUM_JT, i, dot(column, template));
    for (let k = 0; k <= i; k++) {
      const explained = (get(template + SUM_JT, i) * get(template + SUM_JT, k)) / energy;
      set(template + HESSIAN, 6 * i + k, dot(column, jacobian + 576 * k) - explained);
    }
  }
}

/** Factors the Hessian, with springs on a and b and on c and d, into `lower`, whose diagonal is kept inverted. */
function factor(hessian: usize, springU: f32, springV: f32): bool {
  for (let i = 0; i < 6; i++) {
    for (let j = 0; j <= i; j++) {
      let rest = get(hessian, 6 * i + j);
      for (let k = 0; k < j; k++) rest -= get(lower, 6 * i + k) * get(lower, 6 * j + k);
      if (j < i) set(lower, 6 * i + j, rest * get(lower, 7 * j));
      else {
        rest += i < 2 ? 0 : i < 4 ? springU : springV;
        if (!(rest > 1e-2)) return false;
        set(lower, 7 * i, 1 / sqrt(rest));
      }
    }
  }
  return true;
}

/** Replaces `step` by the inverse of the factored Hessian times it. */
function solve(): void {
  for (let i = 0; i < 6; i++) {
    let rest = get(step, i);
    for (let k = 0; k < i; k++) rest -= get(lower, 6 * i + k) * get(step, k);
    set(step, i, rest * get(lower, 7 * i));
  }
  for (let i = 5; i >= 0; i--) {
    let rest = get(step, i);
    for (let k = i + 1; k < 6; k++) rest -= get(lower, 6 * k + i) * get(step, k);
    set(step, i, rest * get(lower, 7 * i));
  }
}

/** Leaves Jᵀ·(samples − template) in `step`, with the samples at the template's brightness and contrast. Returns their correlation. */
function compare(template: usize): f32 {
  centre(samples);
  let u = f32x4.splat(0);
  let v = u;
  let ux = u;
  let uy = u;
  let vx = u;
  let vy = u;
  for (let row = 0, at: usize = 0; row < SIDE; row++) {
    const y = f32x4.splat(f32(row) - HALF);
    let x = f32x4(-HALF, 1 - HALF, 2 - HALF, 3 - HALF);
    for (let column = 0; column < SIDE; column += 4, at += 16) {
      const alongU = f32x4.mul(v128.load(samples + at), v128.load(template + at, GRADIENT_X));
      const alongV = f32x4.mul(v128.load(samples + at), v128.load(template + at, GRADIENT_Y));
      u = f32x4.add(u, alongU);
      v = f32x4.add(v, alongV);
      ux = addProduct(ux, alongU, x);
      uy = addProduct(uy, alongU, y);
      vx = addProduct(vx, alongV, x);
      vy = addProduct(vy, alongV, y);
      x = f32x4.add(x, f32x4.splat(4));
    }
  }
  v128.store(step, f32x4(total(u), total(v), total(ux), total(uy)));
  set(step, 4, total(vx));
  set(step, 5, total(vy));
  const energy = get(template + SUM_TT, 0);
  const gain = sqrt(energy / (dot(samples, samples) + 1e-3));
  const correlation = (gain * dot(samples, template)) / energy;
  for (let i = 0; i < 6; i++) set(step, i, gain * get(step, i) - correlation * get(template + SUM_JT, i));
  return correlation;
}

/** Composes `warp` with the inverse of `step`, to first order. */
function undoStep(warp: usize): void {
  for (let axis = 0; axis < 2; axis++) {
    const byX = get(warp, 2 + 2 * axis);
    const byY = get(warp, 3 + 2 * axis);
    set(warp, axis, get(warp, axis) - byX * get(step, 0) - byY * get(step, 1));
    set(warp, 2 + 2 * axis, byX - byX * get(step, 2) - byY * get(step, 4));
    set(warp, 3 + 2 * axis, byY - byX * get(step, 3) - byY * get(step, 5));
  }
}

/**
 * Moves `warp` until the patch under it looks like the template (inverse compositional Lucas-Kanade), and returns
 * their correlation. Springs hold (a, b) and (c, d) near their first values; a stiffness of 12 weighs as much as the patch.
 * The variances of u and v, were the residuals independent, are written behind the warp.
 */
export function align(template: usize, image: usize, warp: usize, stiffU: f32, stiffV: f32, iterations: i32): f32 {
  const texture = (get(template + HESSIAN, 0) + get(template + HESSIAN, 7)) / 2;
  if (!factor(template + HESSIAN, stiffU * texture, stiffV * texture)) return 0;
  memory.fill(strain, 0, 24);
  let correlation: f32 = 0;
  for (let iteration = 0; iteration < iterations; iteration++) {
    sample(image, warp, -HALF, SIDE, SIDE);
    correlation = compare(template);
    if (iteration >= 2 && correlation < HOPELESS_CORRELATION) break;
    for (let i = 2; i < 6; i++) set(step, i, get(step, i) + (i < 4 ? stiffU : stiffV) * texture * get(strain, i));
    solve();
    for (let i = 2; i < 6; i++) set(strain, i, get(strain, i) - get(step, i));
    undoStep(warp);
    if (get(step, 0) * get(step, 0) + get(step, 1) * get(step, 1) < CONVERGED_PX2) break;
  }
  const noise = (max<f32>(0, 1 - correlation) * 2 * get(template + SUM_TT, 0)) / AREA;
  for (let axis = 0; axis < 2; axis++) {
    memory.fill(step, 0, 24);
    set(step, axis, noise);
    solve();
    set(warp, 6 + axis, get(step, axis));
  }
  return correlation;
}

function totalInts(lanes: v128): f64 {
  const pairs = i32x4.add(lanes, v128.shuffle<i32>(lanes, lanes, 2, 3, 0, 1));
  return f64(i32x4.extract_lane(pairs, 0) + i32x4.extract_lane(pairs, 1));
}

/** The covariance of the 16×7 block at `at` with `searched`, over the block's own deviation. `searchedSum` is the sum of `searched`. */
function blockScore(at: usize, stride: i32, searchedSum: f64): f32 {
  let sum = i32x4.splat(0);
  let squares = sum;
  let products = sum;
  for (let row = searched; row < searched + 7 * 32; row += 32, at += stride) {
    const west = v128.load8x8_u(at);
    const east = v128.load8x8_u(at, 8);
    sum = i16x8.add(sum, i16x8.add(west, east));
    squares = i32x4.add(squares, i32x4.add(i32x4.dot_i16x8_s(west, west), i32x4.dot_i16x8_s(east, east)));
    products = i32x4.add(products, i32x4.add(i32x4.dot_i16x8_s(west, v128.load(row)), i32x4.dot_i16x8_s(east, v128.load(row, 16))));
  }
  const blockSum = totalInts(i32x4.extadd_pairwise_i16x8_s(sum));
  return f32(112 * totalInts(products) - blockSum * searchedSum) / sqrt(f32(112 * totalInts(squares) - blockSum * blockSum + 1));
}

/**
 * Compares the block around (u, v) of `left` with those along that row of `right`, for fewer than 1024 disparities from `first` to `last`.
 * Writes three f32: the best disparity, its correlation, and that of the next best peak. All blocks must lie inside the images.
 */
export function searchRow(left: usize, right: usize, u: i32, v: i32, first: i32, last: i32, out: usize): void {
  const width = load<i32>(left);
  const corner = PIXELS + (v - 3) * width + u - 8;
  let sum = i32x4.splat(0);
  for (let half = 0; half < 14; half++) {
    const values = v128.load8x8_u(left + corner + (half >> 1) * width + 8 * (half & 1));
    v128.store(searched + 16 * half, values);
    sum = i32x4.add(sum, i32x4.extadd_pairwise_i16x8_s(values));
  }
  const searchedSum = totalInts(sum);
  const count = last - first + 1;
  let best = 0;
  for (let i = 0; i < count; i++) {
    set(scores, i, blockScore(right + corner - first - i, width, searchedSum));
    if (get(scores, i) > get(scores, best)) best = i;
  }
  let rival: f32 = 0;
  for (let i = 1; i < count - 1; i++) {
    const score = get(scores, i);
    if (score > rival && i !== best && score >= get(scores, i - 1) && score >= get(scores, i + 1)) rival = score;
  }
  const perfect = blockScore(left + corner, width, searchedSum) + 1e-3;
  set(out, 0, f32(first + best));
  set(out, 1, get(scores, best) / perfect);
  set(out, 2, rival / perfect);
}
