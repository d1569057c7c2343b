import type { KeyframeKey } from "../../base/keyframe-key.js";
import { secondsFromNs } from "../../base/time.js";
import { nsFromStamp } from "../../bus/convert.js";
import type { Bus } from "../../bus/port.js";
import { sightingFault, sightingFromMsg } from "../../bus/sighting.js";
import { sensorTopics } from "../../bus/topics.js";
import { SightingMsg } from "../../generated/messages.js";
import { addMatrices } from "../../geometry/dense.js";
import { composePlanar, PlanarPose, planarCovariance } from "../../geometry/planar.js";
import { poseFromMutualSighting } from "../../geometry/sighting.js";
import type { Tie } from "../../laser/logbook.js";
import { nearestInTime, OnPath } from "../intake/on-path.js";
import { Reporter } from "../intake/reporter.js";

/** A sighting of a teammate, tied to the path of the robot that made it. */
export interface Glimpse {
  readonly sighting: SightingMsg;
  readonly node: KeyframeKey;
  readonly nodeFromBase: PlanarPose;
  /** On this robot's bus clock: when it was made here, or when the teammate's word of it came. */
  readonly heardNs: bigint;
}

/** Two glimpses are of one moment if their stamps are this near or, as clocks may differ, their arrivals. */
const SAME_MOMENT_S = 0.3;
/** What a robot may move by in the time between the two, and between a sighting and its scan. */
const SLACK = planarCovariance(0.1, 0.05);

/** The pose between the key scans of two robots that glimpsed each other at one moment (eq. 8–11). */
export function meetingFrom(ours: readonly Glimpse[], theirs: Glimpse): Tie | undefined {
  const stampNs = nsFromStamp(theirs.sighting.stamp);
  const own =
    nearestInTime(ours, (one) => secondsFromNs(nsFromStamp(one.sighting.stamp) - stampNs), SAME_MOMENT_S) ??
    nearestInTime(ours, (one) => secondsFromNs(one.heardNs - theirs.heardNs), SAME_MOMENT_S);
  if (!own) return undefined;
  const { pose, covariance } = poseFromMutualSighting(sightingFromMsg(own.sighting), sightingFromMsg(theirs.sighting));
  const firstFromSecond = composePlanar(
    { pose: own.nodeFromBase.compose(pose), covariance: addMatrices(covariance, SLACK) },
    { pose: theirs.nodeFromBase.inverse(), covariance: new Float64Array(9) },
  );
  return { first: own.node, second: theirs.node, firstFromSecond };
}

/** Calls `take` with each usable sighting of a teammate, once the scan of its time has been tracked. */
export function watchSightings(bus: Bus, take: (glimpse: Glimpse) => void): { flush(): void } {
  const [path, reporter] = [new OnPath(bus), new Reporter(bus)];
  const ignore = (reason: string): void => reporter.drop("sightings_ignored", `ignored a sighting: ${reason}`);
  bus.subscribe(sensorTopics.sighting, (sighting) => {
    if (sighting.kind === SightingMsg.LANDMARK) return;
    const fault = sighting.target === bus.robot ? "its target is this robot itself" : sightingFault(sighting);
    if (fault) return ignore(fault);
    path.locate(nsFromStamp(sighting.stamp), (point) => {
      if (!point) return ignore("no scan is near it in time; stamp it on the laser's clock");
      take({
        sighting,
        node: point.node,
        nodeFromBase: PlanarPose.fromPose(point.nodeFromFrame),
        heardNs: bus.nowNs(),
      });
    });
  });
  return path;
}
