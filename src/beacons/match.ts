import { alignRigid } from "../geometry/alignment.js";
import { addMatrices, invertPositiveDefinite, multiply, propagate, transpose } from "../geometry/dense.js";
import { PlanarPose, type UncertainPlanarPose } from "../geometry/planar.js";
import type { Vec3 } from "../geometry/vector.js";
import { carry, type Point } from "./models.js";

export interface BeaconMap {
  readonly numbers: readonly number[];
  readonly points: readonly Point[];
  /** Of all points together. */
  readonly covariance: Float64Array;
}

const MIN_SHARED = 3;
const ITERATIONS = 3;
/** Landmarks in one tight cluster leave the heading open. */
const MAX_YAW_SIGMA_RAD = 0.5;
/** Filters are overconfident, so only a χ² this far above its degrees of freedom speaks against a match. */
const MAX_CHI2_RATIO = 10;

/** The pose of their submap in ours from the landmarks that both hold, by generalized least squares. */
export function matchBeacons(ours: BeaconMap, theirs: BeaconMap): UncertainPlanarPose | undefined {
  const shared = ours.numbers.filter((number) => theirs.numbers.includes(number));
  if (shared.length < MIN_SHARED) return undefined;
  const [own, other] = [partOf(ours, shared), partOf(theirs, shared)];
  const lifted = ({ points }: BeaconMap): Vec3[] => points.map(([x, y]) => [x, y, 0]);
  // A point high above each map keeps the alignment from turning the plane over.
  const [target, source] = [own, other].map((map) =>
    lifted(map).flatMap((point): Vec3[] => [point, [point[0], point[1], 1000]]),
  );
  let pose = PlanarPose.fromPose(alignRigid(target, source));
  for (let iteration = 1; ; iteration++) {
    const fit = linearize(own, other, pose);
    if (!fit) return undefined;
    pose = pose.compose(PlanarPose.fromVector(fit.step));
    if (iteration < ITERATIONS) continue;
    const fits = fit.chi2 < MAX_CHI2_RATIO * (2 * shared.length - 3) && fit.covariance[8] < MAX_YAW_SIGMA_RAD ** 2;
    return fits ? { pose, covariance: fit.covariance } : undefined;
  }
}

function linearize(
  own: BeaconMap,
  other: BeaconMap,
  pose: PlanarPose,
): { step: Float64Array; covariance: Float64Array; chi2: number } | undefined {
  const size = 2 * own.points.length;
  const carried = other.points.map((point) => carry(pose, point));
  const rotation = new Float64Array(size * size);
  for (const [i, { byLocal }] of carried.entries()) {
    for (const row of [0, 1]) rotation.set(byLocal.slice(2 * row, 2 * row + 2), (2 * i + row) * size + 2 * i);
  }
  const weight = invertPositiveDefinite(addMatrices(own.covariance, propagate(rotation, other.covariance)));
  const byPose = transpose(
    carried.flatMap((one) => one.byPose),
    3,
  );
  const covariance = weight && invertPositiveDefinite(propagate(byPose, weight));
  if (!weight || !covariance) return undefined;
  const error = carried.flatMap(({ point }, i) => point.map((value, axis) => own.points[i][axis] - value));
  const step = multiply(covariance, multiply(byPose, multiply(weight, error, size), size), 3);
  return { step, covariance, chi2: propagate(error, weight)[0] };
}

function partOf({ numbers, points, covariance }: BeaconMap, wanted: number[]): BeaconMap {
  const indices = wanted.map((number) => numbers.indexOf(number));
  const rows = indices.flatMap((i) => [2 * i, 2 * i + 1]);
  return {
    numbers: wanted,
    points: indices.map((i) => points[i]),
    covariance: Float64Array.from(
      rows.flatMap((row) => rows.map((column) => covariance[row * 2 * numbers.length + column])),
    ),
  };
}
