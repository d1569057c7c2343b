import { Pose } from "./pose.js";
import { nearestRotation, rotate } from "./rotation.js";
import { add, scale, subtract, type Vec3 } from "./vector.js";

/** The rigid motion that brings each `source` point nearest to its `target`, in weighted least squares (Kabsch). */
export function alignRigid(target: readonly Vec3[], source: readonly Vec3[], weights?: ArrayLike<number>): Pose {
  const weightOf = (i: number): number => weights?.[i] ?? 1;
  const total = source.reduce((sum, _, i) => sum + weightOf(i), 0);
  const [targetMean, sourceMean] = [target, source].map((points) =>
    points.reduce((sum, point, i) => add(sum, scale(point, weightOf(i) / total)), [0, 0, 0]),
  );
  const correlation = new Float64Array(9);
  source.forEach((point, i) => {
    const to = scale(subtract(target[i], targetMean), weightOf(i));
    const from = subtract(point, sourceMean);
    for (let entry = 0; entry < 9; entry++) correlation[entry] += to[Math.floor(entry / 3)] * from[entry % 3];
  });
  const rotation = nearestRotation(correlation);
  return new Pose(rotation, subtract(targetMean, rotate(rotation, sourceMean)));
}
