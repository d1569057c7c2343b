import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Random } from "../../base/random.js";
import { ODOMETRY_FILE } from "../../datasets/odometry-file.js";
import { formatRig, RIG_FILE } from "../../datasets/rig-file.js";
import { formatTum } from "../../datasets/trajectory.js";
import type { PinholeCamera } from "../../geometry/camera.js";
import type { Pose, StampedPose } from "../../geometry/pose.js";
import type { Shot } from "../images.js";
import { writeVehicle } from "../sensors/mono.js";
import { noisyOdometry, type OdometryErrors } from "../wheel-odometry.js";

export interface CameraRobot {
  readonly robot: number;
  readonly seed: number;
  readonly camera: PinholeCamera;
  readonly baseFromCamera: Pose;
  /** Of the odometry, which measures all six directions. */
  readonly errors?: OdometryErrors;
}

/** Writes all of a robot's folder but its images. Returns those to render, and the true path of its camera. */
export function writeAerialGround(
  folder: string,
  worldFromBase: readonly StampedPose[],
  { robot, seed, camera, baseFromCamera, errors }: CameraRobot,
): { shots: Shot[]; truth: StampedPose[] } {
  const { shots } = writeVehicle(folder, worldFromBase, camera, seed, robot);
  const odometry = noisyOdometry(worldFromBase, new Random(seed, "aerial-ground", robot), { errors, spatial: true });
  writeFileSync(join(folder, ODOMETRY_FILE), formatTum(odometry));
  writeFileSync(join(folder, RIG_FILE), formatRig({ sensor: "aerial-ground", baseFromCamera }));
  const truth = worldFromBase.map(({ stampNs, pose }) => ({ stampNs, pose: pose.compose(baseFromCamera) }));
  return { shots: shots.map((shot, i) => ({ ...shot, worldFromCamera: truth[i].pose })), truth };
}
