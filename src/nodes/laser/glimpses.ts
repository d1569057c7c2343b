import { type KeyframeKey, keyOf } from "../../base/keyframe-key.js";
import { secondsFromNs } from "../../base/time.js";
import { nsFromStamp, poseFromMsg } from "../../bus/convert.js";
import type { Bus } from "../../bus/port.js";
import { sightingFault, sightingFromMsg } from "../../bus/sighting.js";
import { sensorTopics, topics } from "../../bus/topics.js";
import { type FramePoseMsg, SightingMsg } from "../../generated/messages.js";
import { addMatrices } from "../../geometry/dense.js";
import { composePlanar, PlanarPose, planarCovariance } from "../../geometry/planar.js";
import { poseFromMutualSighting } from "../../geometry/sighting.js";
import type { Tie } from "../../laser/logbook.js";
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
const MAX_SCAN_GAP_S = 1;
const KEPT_FRAMES = 200;
const KEPT_SIGHTINGS = 100;

/** The pose between the key scans of two robots that glimpsed each other at one moment (eq. 8–11). */
export function meetingFrom(ours: readonly Glimpse[], theirs: Glimpse): Tie | undefined {
  const stampNs = nsFromStamp(theirs.sighting.stamp);
  const own =
    nearest(ours, (one) => nsFromStamp(one.sighting.stamp) - stampNs, SAME_MOMENT_S) ??
    nearest(ours, (one) => one.heardNs - theirs.heardNs, SAME_MOMENT_S);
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
  const frames: FramePoseMsg[] = [];
  let waiting: SightingMsg[] = [];
  const reporter = new Reporter(bus);

  function place(sighting: SightingMsg): void {
    const stampNs = nsFromStamp(sighting.stamp);
    const frame = nearest(frames, ({ header }) => nsFromStamp(header.stamp) - stampNs, MAX_SCAN_GAP_S);
    if (!frame) return ignore("no scan is near it in time; stamp it on the laser's clock");
    const nodeFromBase = PlanarPose.fromPose(poseFromMsg(frame.node_from_frame));
    take({ sighting, node: keyOf(frame.node), nodeFromBase, heardNs: bus.nowNs() });
  }

  function ignore(reason: string): void {
    reporter.drop("sightings_ignored", `ignored a sighting: ${reason}`);
  }

  function release(isDue: (sighting: SightingMsg, position: number) => boolean): void {
    const due = waiting.filter(isDue);
    waiting = waiting.filter((sighting) => !due.includes(sighting));
    for (const sighting of due) place(sighting);
  }

  const isTracked = ({ stamp }: SightingMsg): boolean =>
    frames.findLast(({ header }) => nsFromStamp(header.stamp) >= nsFromStamp(stamp)) !== undefined;
  bus.subscribe(topics.framePose, (frame) => {
    if (frames.push(frame) > KEPT_FRAMES) frames.shift();
    release(({ stamp }) => nsFromStamp(frame.header.stamp) >= nsFromStamp(stamp));
  });
  bus.subscribe(sensorTopics.sighting, (sighting) => {
    if (sighting.kind === SightingMsg.LANDMARK) return;
    const fault = sighting.target === bus.robot ? "its target is this robot itself" : sightingFault(sighting);
    if (fault) return ignore(fault);
    if (isTracked(sighting)) return place(sighting);
    if (waiting.push(sighting) > KEPT_SIGHTINGS) release((_, position) => position === 0);
  });
  return { flush: () => release(() => true) };
}

function nearest<T>(items: readonly T[], gapNs: (item: T) => bigint, withinS: number): T | undefined {
  const gapsS = items.map((item) => Math.abs(secondsFromNs(gapNs(item))));
  const least = Math.min(...gapsS);
  return least <= withinS ? items[gapsS.lastIndexOf(least)] : undefined;
}
