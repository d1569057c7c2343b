import type { StereoCamera } from "../geometry/camera.js";
import { addMatrices } from "../geometry/dense.js";
import type { Pose } from "../geometry/pose.js";
import { logRotation } from "../geometry/rotation.js";
import { isotropicCovariance, type UncertainPose } from "../geometry/uncertain-pose.js";
import { norm } from "../geometry/vector.js";

/** What no number of landmarks averages out: a flawed calibration, and patches that are not flat. */
const SYSTEMATIC_PX = 0.15;
const SYSTEMATIC_SHARE = 0.002;
/** Even a robot that stands still is this unsure of external odometry. */
const EXTERNAL_FLOOR_M = 0.001;
const EXTERNAL_FLOOR_RAD = 0.001;
/** Driving a metre adds as much error in heading as turning by this angle. */
const EXTERNAL_RAD_PER_M = 0.1;

/** Bundle adjustment's covariance of an edge, with the errors that it cannot see. */
export function trackedCovariance(
  { pose, covariance }: UncertainPose,
  camera: StereoCamera,
  sceneDepthM: number,
): Float64Array {
  const floorRad = SYSTEMATIC_PX / camera.fx;
  const sigmaM = Math.hypot(floorRad * sceneDepthM, SYSTEMATIC_SHARE * norm(pose.translation));
  const sigmaRad = Math.hypot(floorRad, SYSTEMATIC_SHARE * norm(logRotation(pose.rotation)));
  return addMatrices(covariance, isotropicCovariance(sigmaM, sigmaRad));
}

/** The covariance of a motion that external odometry measured with a relative error of `drift`. */
export function externalCovariance({ translation, rotation }: Pose, drift: number): Float64Array {
  const turnRad = norm(logRotation(rotation)) + EXTERNAL_RAD_PER_M * norm(translation);
  return isotropicCovariance(EXTERNAL_FLOOR_M + drift * norm(translation), EXTERNAL_FLOOR_RAD + drift * turnRad);
}
