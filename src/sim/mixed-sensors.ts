/** What a laser, a GPS receiver and a detector of teammates give in the town. Paths are those of the robots' bases. */
import type { Random } from "../base/random.js";
import { sightingToMsg } from "../bus/sighting.js";
import { formatCarmenScan } from "../datasets/carmen/log.js";
import { GPS_COLUMNS } from "../datasets/gps-file.js";
import { formatSeconds } from "../datasets/trajectory.js";
import { SightingMsg } from "../generated/messages.js";
import { eastNorthUp } from "../geometry/geodesy.js";
import { PlanarPose } from "../geometry/planar.js";
import type { StampedPose } from "../geometry/pose.js";
import { rotate } from "../geometry/rotation.js";
import { directionTo } from "../geometry/sighting.js";
import { castRay, type Scene } from "./render/scene.js";
import { noisyOdometry } from "./wheel-odometry.js";

const LASER = {
  baseFromLaser: PlanarPose.IDENTITY,
  firstAngleRad: -Math.PI / 2,
  angleStepRad: Math.PI / 180,
  maxRangeM: 30,
};
const BEAMS = 181;
const RANGE_SIGMA_M = 0.02;
const SIGHTING = { rangeSigmaM: 0.1, bearingSigmaRad: 0.01, elevationSigmaRad: 0.01 };
const FRAMES_PER_SIGHTING = 10;
const TOWN = { latitudeDeg: 49, longitudeDeg: 8.4, altitudeM: 0 };
const GPS_SIGMA_M = 0.5;

export function formatLaserLog(town: Scene, path: readonly StampedPose[], random: Random): string {
  const wheels = noisyOdometry(path, random);
  const scans = path.map(({ stampNs, pose }, frame) => {
    const baseFromWorld = pose.inverse();
    const faces = town.faces.filter(({ corners }) => {
      const heights = corners.map((corner) => baseFromWorld.apply(corner)[2]);
      return Math.min(...heights) < 0 && Math.max(...heights) > 0;
    });
    const ranges = Float32Array.from({ length: BEAMS }, (_, beam) => {
      const angle = LASER.firstAngleRad + beam * LASER.angleStepRad;
      const rangeM = castRay(
        { ...town, faces },
        pose.translation,
        rotate(pose.rotation, [Math.cos(angle), Math.sin(angle), 0]),
      );
      return Math.min(LASER.maxRangeM, rangeM + random.gaussian(RANGE_SIGMA_M));
    });
    return formatCarmenScan({ ...LASER, stampNs, odomFromBase: PlanarPose.fromPose(wheels[frame].pose), ranges });
  });
  return `# synthetic\n${scans.join("")}`;
}

/** Of the robots just before and behind it. */
export function sightingsOf(robot: number, paths: readonly StampedPose[][], random: Random): SightingMsg[] {
  return paths[robot].flatMap(({ stampNs, pose }, frame) => {
    const neighbours = frame % FRAMES_PER_SIGHTING === 0 ? [robot - 1, robot + 1].filter((other) => paths[other]) : [];
    return neighbours.map((other) => {
      const exact = directionTo(pose.between(paths[other][frame].pose).translation);
      return sightingToMsg(stampNs, SightingMsg.ROBOT, other, {
        ...SIGHTING,
        rangeM: exact.rangeM + random.gaussian(SIGHTING.rangeSigmaM),
        bearingRad: exact.bearingRad + random.gaussian(SIGHTING.bearingSigmaRad),
        elevationRad: exact.elevationRad + random.gaussian(SIGHTING.elevationSigmaRad),
      });
    });
  });
}

/** The town's x points east and its y north. It is small enough to take degrees as proportional to metres. */
export function formatFixes(path: readonly StampedPose[], random: Random): string {
  const stepDeg = 0.001;
  const [eastM, northM] = eastNorthUp(TOWN, {
    ...TOWN,
    latitudeDeg: TOWN.latitudeDeg + stepDeg,
    longitudeDeg: TOWN.longitudeDeg + stepDeg,
  });
  const lines = path.map(({ stampNs, pose }) => {
    const [x, y, z] = pose.translation.map((value) => value + random.gaussian(GPS_SIGMA_M));
    const degrees = [TOWN.latitudeDeg + (y * stepDeg) / northM, TOWN.longitudeDeg + (x * stepDeg) / eastM];
    return [formatSeconds(stampNs), ...degrees.map((deg) => deg.toFixed(9)), z.toFixed(3), GPS_SIGMA_M].join(",");
  });
  return [`${GPS_COLUMNS},sigma_m`, ...lines, ""].join("\n");
}
