import type { StereoCamera } from "./camera.js";
import { cholesky, invertPositiveDefinite, multiply, solveCholesky, transpose } from "./dense.js";
import type { Pose } from "./pose.js";
import { type AnchoredPoint, LinearReprojection, type StereoObservation } from "./stereo-reprojection.js";

export interface BundleView {
  readonly camera: StereoCamera;
  worldFromCamera: Pose;
}

export interface BundleObservation extends StereoObservation {
  readonly view: BundleView;
}

export interface BundlePoint extends AnchoredPoint {
  /** At most one from each view, and at least one with a disparity. */
  readonly observations: readonly BundleObservation[];
}

/**
 * Moves the `free` views and all points to lower the robust reprojection error; every other view stays fixed.
 * Returns the joint covariance of the last two free views, or undefined, with the last step not taken, if the points do not fix them.
 */
export function adjustBundle(
  free: readonly BundleView[],
  points: readonly BundlePoint[],
  iterations: number,
): Float64Array | undefined {
  return new ReducedSystem(free, points).solve(iterations);
}

/**
 * `adjustBundle` with one more unknown, which comes last in the covariance: a bias that all disparities share,
 * with a prior around zero. The caller subtracts it from them.
 */
export function adjustBundleAndBias(
  free: readonly BundleView[],
  points: readonly BundlePoint[],
  iterations: number,
  priorVariancePx2: number,
): { covariance: Float64Array; biasPx: number } | undefined {
  const system = new ReducedSystem(free, points, priorVariancePx2);
  const covariance = system.solve(iterations);
  return covariance && { covariance, biasPx: system.biasPx };
}

/** A point's record: the Cholesky factor L of its 3×3 block (6 numbers), then L⁻¹ times its gradient (3) and times its link to the bias (3). */
const POINT_SIZE = 12;
/** A link between a free view and a point: their 6×3 block of the normal equations, times L⁻ᵀ. */
const LINK_SIZE = 18;

const linear = new LinearReprojection();

/** The normal equations of the views alone: the Schur complement of the points. Only the lower triangle is kept. */
class ReducedSystem {
  readonly information: Float64Array;
  readonly gradient: Float64Array;
  biasPx: number = 0;
  /** Zero if the bias is no unknown. */
  readonly #biasVariance: number;
  readonly #free: readonly BundleView[];
  readonly #points: readonly BundlePoint[];
  readonly #records: Float64Array;
  readonly #links: Float64Array;
  /** For each link, its view's first row. */
  readonly #linkRows: Int32Array;
  /** For each point, its first link. */
  readonly #firstLinks: Int32Array;

  constructor(free: readonly BundleView[], points: readonly BundlePoint[], biasVariance: number = 0) {
    const size = 6 * free.length + (biasVariance > 0 ? 1 : 0);
    const links = points.reduce((total, point) => total + Math.min(free.length, point.observations.length), 0);
    this.information = new Float64Array(size * size);
    this.gradient = new Float64Array(size);
    this.#biasVariance = biasVariance;
    this.#free = free;
    this.#points = points;
    this.#records = new Float64Array(POINT_SIZE * points.length);
    this.#links = new Float64Array(LINK_SIZE * links);
    this.#linkRows = new Int32Array(links);
    this.#firstLinks = new Int32Array(points.length + 1);
  }

  solve(iterations: number): Float64Array | undefined {
    for (let iteration = 1; ; iteration++) {
      this.#linearize();
      const lower = cholesky(this.information);
      if (!lower) return undefined;
      this.#move(solveCholesky(lower, this.gradient));
      if (iteration >= iterations) return trailingCovariance(lower, 6 * Math.max(0, this.#free.length - 2));
    }
  }

  #linearize(): void {
    this.information.fill(0);
    this.gradient.fill(0);
    this.#records.fill(0);
    for (let index = 0; index < this.#points.length; index++) {
      this.#addObservations(index);
      this.#factorPoint(index);
      this.#eliminatePoint(index);
      if (this.#biasVariance > 0) this.#eliminateFromBias(index);
    }
    if (this.#biasVariance === 0) return;
    this.information[this.information.length - 1] += 1 / this.#biasVariance;
    this.gradient[this.gradient.length - 1] -= this.biasPx / this.#biasVariance;
  }

  /** Takes the views' step, and the step of each point that follows from it. */
  #move(step: Float64Array): void {
    const biasStep = step.at(6 * this.#free.length) ?? 0;
    this.biasPx += biasStep;
    for (const [slot, view] of this.#free.entries())
      view.worldFromCamera = view.worldFromCamera.retract(step, 6 * slot).normalized();
    const [records, links] = [this.#records, this.#links];
    for (let index = 0; index < this.#points.length; index++) {
      const at = POINT_SIZE * index;
      let x = records[at + 6] - records[at + 9] * biasStep;
      let y = records[at + 7] - records[at + 10] * biasStep;
      let z = records[at + 8] - records[at + 11] * biasStep;
      for (let link = this.#firstLinks[index]; link < this.#firstLinks[index + 1]; link++) {
        for (let row = 0; row < 6; row++) {
          const change = step[this.#linkRows[link] + row];
          x -= links[LINK_SIZE * link + 3 * row] * change;
          y -= links[LINK_SIZE * link + 3 * row + 1] * change;
          z -= links[LINK_SIZE * link + 3 * row + 2] * change;
        }
      }
      z /= records[at + 5];
      y = (y - records[at + 4] * z) / records[at + 2];
      const point = this.#points[index];
      point.x += (x - records[at + 1] * y - records[at + 3] * z) / records[at];
      point.y += y;
      point.inverseDepth += z;
    }
  }

  #addObservations(index: number): void {
    const point = this.#points[index];
    const { error, byPose, byPoint } = linear;
    const records = this.#records;
    const links = this.#links;
    const at = POINT_SIZE * index;
    let link = this.#firstLinks[index];
    for (const seen of point.observations) {
      if (!linear.linearize(seen.view.camera, seen.view.worldFromCamera, point, seen)) continue;
      const slot = this.#free.indexOf(seen.view);
      if (this.#biasVariance > 0 && !Number.isNaN(seen.disparity)) this.#addBias(1 / seen.sigmaDisparityPx, at, slot);
      const weight = linear.robustWeight;
      for (let row = 0, entry = at; row < 3; row++) {
        const a = weight * byPoint[row];
        const b = weight * byPoint[3 + row];
        const c = weight * byPoint[6 + row];
        records[at + 6 + row] -= a * error[0] + b * error[1] + c * error[2];
        for (let k = 0; k <= row; k++) records[entry++] += a * byPoint[k] + b * byPoint[3 + k] + c * byPoint[6 + k];
        if (slot < 0) continue;
        for (let k = 0; k < 6; k++)
          links[LINK_SIZE * link + 3 * k + row] = a * byPose[k] + b * byPose[6 + k] + c * byPose[12 + k];
      }
      if (slot < 0) continue;
      linear.addToPoseBlock(this.information, this.gradient, 6 * slot, weight);
      this.#linkRows[link++] = 6 * slot;
    }
    this.#firstLinks[index + 1] = link;
  }

  /** Puts the bias into the disparity's error in `linear`, and adds the bias's row to the normal equations. */
  #addBias(byBias: number, at: number, slot: number): void {
    const { information, gradient } = this;
    const last = gradient.length - 1;
    linear.error[2] += byBias * this.biasPx;
    const factor = linear.robustWeight * byBias;
    gradient[last] -= factor * linear.error[2];
    information[information.length - 1] += factor * byBias;
    for (let k = 0; k < 3; k++) this.#records[at + 9 + k] += factor * linear.byPoint[6 + k];
    if (slot >= 0)
      for (let k = 0; k < 6; k++) information[last * gradient.length + 6 * slot + k] += factor * linear.byPose[12 + k];
  }

  #eliminateFromBias(index: number): void {
    const { information, gradient } = this;
    const records = this.#records;
    const at = POINT_SIZE * index;
    const last = gradient.length - 1;
    solveLower3(records, at, records, at + 9);
    gradient[last] -= dot3(records, at + 9, records, at + 6);
    information[information.length - 1] -= dot3(records, at + 9, records, at + 9);
    for (let link = this.#firstLinks[index]; link < this.#firstLinks[index + 1]; link++) {
      const start = last * gradient.length + this.#linkRows[link];
      for (let k = 0; k < 6; k++)
        information[start + k] -= dot3(records, at + 9, this.#links, LINK_SIZE * link + 3 * k);
    }
  }

  #factorPoint(index: number): void {
    const records = this.#records;
    const at = POINT_SIZE * index;
    records[at] = pivot(records[at]);
    records[at + 1] /= records[at];
    records[at + 2] = pivot(records[at + 2] - records[at + 1] ** 2);
    records[at + 3] /= records[at];
    records[at + 4] = (records[at + 4] - records[at + 3] * records[at + 1]) / records[at + 2];
    records[at + 5] = pivot(records[at + 5] - records[at + 3] ** 2 - records[at + 4] ** 2);
    solveLower3(records, at, records, at + 6);
    const end = LINK_SIZE * this.#firstLinks[index + 1];
    for (let row = LINK_SIZE * this.#firstLinks[index]; row < end; row += 3) solveLower3(records, at, this.#links, row);
  }

  #eliminatePoint(index: number): void {
    const { information, gradient } = this;
    const records = this.#records;
    const links = this.#links;
    const rows = this.#linkRows;
    const at = POINT_SIZE * index;
    const first = this.#firstLinks[index];
    const end = this.#firstLinks[index + 1];
    for (let link = first; link < end; link++) {
      for (let row = 0; row < 6; row++) {
        const a = links[LINK_SIZE * link + 3 * row];
        const b = links[LINK_SIZE * link + 3 * row + 1];
        const c = links[LINK_SIZE * link + 3 * row + 2];
        gradient[rows[link] + row] -= a * records[at + 6] + b * records[at + 7] + c * records[at + 8];
        for (let other = first; other < end; other++) {
          if (rows[other] > rows[link]) continue;
          const start = (rows[link] + row) * gradient.length + rows[other];
          const count = other === link ? row + 1 : 6;
          for (let k = 0, from = LINK_SIZE * other; k < count; k++, from += 3)
            information[start + k] -= a * links[from] + b * links[from + 1] + c * links[from + 2];
        }
      }
    }
  }
}

/** The covariance of the unknowns from `first` on. The last block of a Cholesky factor is that of their marginal information. */
function trailingCovariance(lower: Float64Array, first: number): Float64Array | undefined {
  const size = Math.sqrt(lower.length);
  const kept = size - first;
  const block = new Float64Array(kept * kept);
  for (let row = first; row < size; row++)
    block.set(lower.subarray(row * size + first, (row + 1) * size), (row - first) * kept);
  return invertPositiveDefinite(multiply(block, transpose(block, kept), kept));
}

/** A direction that nothing observes gets an infinite pivot, which holds it still. */
function pivot(rest: number): number {
  return rest > 1e-9 ? Math.sqrt(rest) : Number.POSITIVE_INFINITY;
}

/** Replaces the three values at `to` by L⁻¹ times them. */
function solveLower3(lower: Float64Array, at: number, values: Float64Array, to: number): void {
  values[to] /= lower[at];
  values[to + 1] = (values[to + 1] - lower[at + 1] * values[to]) / lower[at + 2];
  values[to + 2] = (values[to + 2] - lower[at + 3] * values[to] - lower[at + 4] * values[to + 1]) / lower[at + 5];
}

function dot3(a: Float64Array, i: number, b: Float64Array, k: number): number {
  return a[i] * b[k] + a[i + 1] * b[k + 1] + a[i + 2] * b[k + 2];
}
