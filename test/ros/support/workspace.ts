import { spawnSync } from "node:child_process";

/** Whether a workspace with covey_slam is sourced. */
export function hasRos(): boolean {
  return spawnSync("ros2", ["pkg", "prefix", "covey_slam"]).status === 0;
}

export function setup() {
  if (!process.env.ROS_DISTRO) console.warn("ROS 2 is not sourced, so every test here is skipped.");
  else if (!hasRos()) throw new Error("Build covey_slam with colcon, and source its workspace: see docs/ros2.md.");
}
