import { readFileSync } from "node:fs";
import { InputError } from "../base/input-error.js";
import { nsFromSeconds } from "../base/time.js";
import { Pose, type StampedPose } from "../geometry/pose.js";
import { add, cross, distance, scale, type Vec3 } from "../geometry/vector.js";

const LONGEST_STEP_M = 100;
const LONGEST_ROUTE_M = 50_000;

/** The poses of a camera's optical frame from a KITTI or TUM file, moved so that they start at the origin with z up. */
export function readRoute(file: string): StampedPose[] {
  const route = readTrajectory(file);
  const poses = route.map(({ pose }) => pose.normalized());
  if (poses.length < 2) throw new InputError("a route needs at least two poses.", { file });
  checkLength(poses, file);
  const upright = new Pose(uprightRotation(poses), [0, 0, 0]);
  const worldFromFile = new Pose(upright.rotation, scale(upright.apply(poses[0].translation), -1));
  return route.map(({ stampNs }, i) => ({ stampNs, pose: worldFromFile.compose(poses[i]) }));
}

function checkLength(poses: readonly Pose[], file: string): void {
  let lengthM = 0;
  for (let i = 1; i < poses.length; i++) {
    const stepM = distance(poses[i].translation, poses[i - 1].translation);
    lengthM += stepM;
    if (stepM > LONGEST_STEP_M) {
      throw new InputError(`pose ${i + 1} lies ${stepM.toFixed(0)} m from the one before. Is it in metres?`, { file });
    }
  }
  if (lengthM > LONGEST_ROUTE_M) {
    throw new InputError(`the route is longer than ${LONGEST_ROUTE_M / 1000} km. Give a part of it.`, { file });
  }
}

/** Takes as "up" the axis of the file's frame towards which the top of the image mostly points. */
function uprightRotation(poses: readonly Pose[]): number[] {
  const top = poses.map(({ rotation }): Vec3 => [-rotation[1], -rotation[4], -rotation[7]]).reduce(add);
  const axis = top.map(Math.abs).indexOf(Math.max(...top.map(Math.abs)));
  const unit = (index: number): Vec3 => [Number(index === 0), Number(index === 1), Number(index === 2)];
  const up = scale(unit(axis), top[axis] < 0 ? -1 : 1);
  const east = unit(axis === 0 ? 1 : 0);
  return [...east, ...cross(up, east), ...up];
}

function readTrajectory(file: string): StampedPose[] {
  const rows = readFileSync(file, "utf8")
    .split("\n")
    .filter((line) => /^\s*[-\d]/.test(line));
  return rows.map((line, i) => {
    const v = line.trim().split(/\s+/).map(Number);
    if (v.length === 8)
      return { stampNs: nsFromSeconds(v[0]), pose: Pose.fromQuaternion([v[4], v[5], v[6], v[7]], [v[1], v[2], v[3]]) };
    if (v.length !== 12) throw new InputError("a pose has 8 (TUM) or 12 (KITTI) numbers.", { file });
    return {
      stampNs: nsFromSeconds(i / 10),
      pose: new Pose(
        v.filter((_, k) => k % 4 < 3),
        [v[3], v[7], v[11]],
      ),
    };
  });
}
