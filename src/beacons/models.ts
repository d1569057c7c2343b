/** The planar motion and sighting models, with their Jacobians row by row. A pose changes in its own frame. */
import { PlanarPose } from "../geometry/planar.js";

export type Point = readonly number[];

/** The wheels' step, corrected by their factors for distance and for turning, and by their veer in radians a metre. */
export function scaledStep(
  step: PlanarPose,
  [distance, turn, veer]: readonly number[],
): { step: PlanarPose; byFactors: number[] } {
  const scaled = new PlanarPose(distance * step.x, distance * step.y, turn * step.yaw + veer * step.x);
  const { x, y } = new PlanarPose(0, 0, scaled.yaw).between(step);
  return { step: scaled, byFactors: [x, 0, 0, y, 0, 0, 0, step.yaw, step.x] };
}

/** Range and bearing of a landmark. */
export function sight(pose: PlanarPose, [px, py]: Point): { expected: number[]; byPose: number[]; byPoint: number[] } {
  const { x, y, distance: range } = pose.between(new PlanarPose(px, py, 0));
  const [dx, dy, squared] = [px - pose.x, py - pose.y, range * range];
  return {
    expected: [range, Math.atan2(y, x)],
    byPose: [-x / range, -y / range, 0, y / squared, -x / squared, -1],
    byPoint: [dx / range, dy / range, -dy / squared, dx / squared],
  };
}

/** A point given in a pose's frame, in the parent frame. */
export function carry(pose: PlanarPose, [x, y]: Point): { point: number[]; byPose: number[]; byLocal: number[] } {
  const [cos, sin] = [Math.cos(pose.yaw), Math.sin(pose.yaw)];
  const [dx, dy] = [cos * x - sin * y, sin * x + cos * y];
  return { point: [pose.x + dx, pose.y + dy], byPose: [cos, -sin, -dy, sin, cos, dx], byLocal: [cos, -sin, sin, cos] };
}
