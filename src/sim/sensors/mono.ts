import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Random } from "../../base/random.js";
import { NS_PER_S, nsFromSeconds, secondsFromNs } from "../../base/time.js";
import { formatSeconds, formatTum } from "../../datasets/trajectory.js";
import type { PinholeCamera } from "../../geometry/camera.js";
import { BODY_FROM_OPTICAL, type StampedPose } from "../../geometry/pose.js";
import { exposureAt, renderImages, type Shot } from "../images.js";
import { DRIVES, drivePath, FRAME_S } from "../mono-drives.js";
import { readRoute } from "../route.js";
import type { Simulator } from "../simulator.js";
import { noisyOdometry } from "../wheel-odometry.js";

const DEFAULT_WIDTH = 640;
/** Each vehicle's clock starts this much later, so that one file can hold the truth of all. */
const CLOCK_OFFSET_NS = 1000n * NS_PER_S;
/** No camera is mounted quite straight, and the dataset does not tell. */
const MOUNT_SIGMA_RAD = 0.02;

/** Vehicles with one camera and wheel odometry in a town, each in a folder of its own. */
export const simulator: Simulator = {
  accepts: ["route", "frames", "width"],
  scenarios: Object.keys(DRIVES),
  async simulate(folder, { route, scenario = "side-by-side", frames, width, seed, progress }) {
    const paths = route === undefined ? builtInPaths(scenario, seed) : [basePath(readRoute(route))];
    const camera = monoCamera(width);
    const vehicles = paths.map((path, robot) =>
      writeVehicle(join(folder, `robot_${robot}`), path.slice(0, frames), camera, seed, robot),
    );
    writeFileSync(join(folder, "truth.tum"), formatTum(vehicles.flatMap(({ truth }) => truth)));
    const routes = paths.map((path) => path.map(({ pose }) => pose.compose(BODY_FROM_OPTICAL)));
    await renderImages({ routes, seed, camera, shots: vehicles.flatMap(({ shots }) => shots) }, progress);
    return { inputs: ["."] };
  },
};

/** 16:9, and 77° across. */
export function monoCamera(width: number = DEFAULT_WIDTH): PinholeCamera {
  const [height, focal] = [Math.round((width * 9) / 16), (width * 5) / 8];
  return { width, height, fx: focal, fy: focal, cx: (width - 1) / 2, cy: (height - 1) / 2 };
}

/** Writes all of a vehicle's folder but its images. Returns those to render, and the true path of its camera. */
export function writeVehicle(
  folder: string,
  worldFromBase: readonly StampedPose[],
  camera: PinholeCamera,
  seed: number,
  robot: number,
): { shots: Shot[]; truth: StampedPose[] } {
  const random = new Random(seed, "vehicle", robot);
  const baseFromCamera = BODY_FROM_OPTICAL.retract([0, 0, 0, ...[0, 1, 2].map(() => random.gaussian(MOUNT_SIGMA_RAD))]);
  const truth = worldFromBase.map(({ stampNs, pose }) => ({ stampNs, pose: pose.compose(baseFromCamera) }));
  const { fx, fy, cx, cy } = camera;
  mkdirSync(join(folder, "image_0"), { recursive: true });
  writeFileSync(join(folder, "calib.txt"), `P0: ${[fx, 0, cx, 0, 0, fy, cy, 0, 0, 0, 1, 0].join(" ")}\n`);
  writeFileSync(join(folder, "times.txt"), truth.map(({ stampNs }) => `${formatSeconds(stampNs)}\n`).join(""));
  writeFileSync(join(folder, "odometry.tum"), formatTum(noisyOdometry(worldFromBase, random)));
  const shots = truth.map(({ stampNs, pose }, frame) => ({
    file: join(folder, "image_0", `${String(frame).padStart(6, "0")}.jpg`),
    worldFromCamera: pose,
    exposure: exposureAt(secondsFromNs(stampNs), seed, `robot_${robot}`),
  }));
  return { shots, truth };
}

function builtInPaths(scenario: string, seed: number): StampedPose[][] {
  return DRIVES[scenario].map((drive, robot) =>
    drivePath(drive, new Random(seed, "drive", robot)).map((pose, frame) => ({
      stampNs: BigInt(robot) * CLOCK_OFFSET_NS + nsFromSeconds(frame * FRAME_S),
      pose,
    })),
  );
}

function basePath(worldFromCamera: StampedPose[]): StampedPose[] {
  return worldFromCamera.map(({ stampNs, pose }) => ({ stampNs, pose: pose.compose(BODY_FROM_OPTICAL.inverse()) }));
}
