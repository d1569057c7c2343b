import type { KeyframeId } from "../../base/keyframe-key.js";
import { secondsFromNs } from "../../base/time.js";
import { poseToMsg, stampFromNs } from "../../bus/convert.js";
import type { Bus, NodeDefinition } from "../../bus/port.js";
import { startRun } from "../../bus/run.js";
import { topics } from "../../bus/topics.js";
import type { HeaderMsg } from "../../generated/messages.js";
import { addMatrices } from "../../geometry/dense.js";
import { BODY_FROM_OPTICAL, Pose } from "../../geometry/pose.js";
import { isotropicCovariance, type UncertainPose } from "../../geometry/uncertain-pose.js";
import { norm } from "../../geometry/vector.js";
import { uncertainWheelStep } from "../../geometry/wheel-motion.js";
import { ImageObserver } from "../../submaps/image-observer.js";
import { Mapper } from "../../submaps/mapper.js";
import { receiveWheeled, type WheeledFrame } from "../intake/wheels.js";
import { watchEvents } from "./event-clock.js";
import { landmarksOf, submapToMsg, submapTopic } from "./messages.js";
import { trackedPicture } from "./picture.js";

/** No robot is this fast: its odometry has restarted. */
const FASTEST_M_PER_S = 100;
const MOST_EARLY_FRAMES = 1000;
/** How well the camera's mount is known, from TF and without it. */
const [MEASURED_MOUNT, ASSUMED_MOUNT] = [isotropicCovariance(0.02, 0.02), isotropicCovariance(0.5, 0.05)];
const VEER_SIGMA_RAD_PER_M = 0.005;
/** What a robot may do in one second of a gap in its odometry. */
const GAP_COVARIANCE = isotropicCovariance(0.5, 0.1);
const STILL: UncertainPose = { pose: Pose.IDENTITY, covariance: new Float64Array(36) };

/** The local level: images and odometry in; a pose for every frame, and a node and a submap at each new origin, out. */
export const mapperNode: NodeDefinition = {
  name: "submap_mapper",
  start(bus) {
    const chain = new Chain(bus);
    const intake = receiveWheeled(bus, (frame) => chain.take(frame));
    return { finish: () => intake.finish().then(() => chain.endRun()) };
  },
};

type Placed = WheeledFrame & { odomFromBase: Pose };

interface Run {
  readonly mapper: Mapper;
  origin: KeyframeId;
  last: Placed;
}

class Chain {
  readonly #bus: Bus;
  readonly #observer = new ImageObserver();
  readonly #isEventDue: (imageNs: bigint) => boolean;
  /** Frames from before the first odometry, which wait for a node to belong to. */
  #early: HeaderMsg[] = [];
  #run?: Run;

  constructor(bus: Bus) {
    this.#bus = bus;
    this.#isEventDue = watchEvents(bus);
  }

  take(frame: WheeledFrame): void {
    const header = { stamp: stampFromNs(frame.stampNs), frame_id: frame.frameId };
    this.#bus.count("frames");
    if (frame.clockJumped) this.endRun();
    if (frame.odomFromBase) this.#track(frame as Placed, header);
    else this.#bus.count("lost_frames");
    if (!this.#run) return void (this.#early = [...this.#early.slice(-MOST_EARLY_FRAMES), header]);
    const place = { node: this.#run.origin, node_from_frame: poseToMsg(this.#run.mapper.originFromCamera.pose) };
    for (const early of this.#early.splice(0))
      this.#bus.publish(topics.framePose, { ...place, header: early, tracked: false });
    this.#bus.publish(topics.framePose, { ...place, header, tracked: frame.odomFromBase !== undefined });
  }

  endRun(): void {
    if (this.#run) this.#closeSubmap(this.#run);
    this.#run = undefined;
  }

  #track(frame: Placed, header: HeaderMsg): void {
    const bus = this.#bus;
    const step = this.#run && this.#stepBetween(this.#run.last, frame);
    if (!step) this.endRun();
    const run = this.#run ?? this.#startRun(frame);
    this.#observer.show(frame.image);
    run.mapper.track(step ?? STILL);
    run.last = frame;
    const { tracked } = run.mapper;
    for (const pixels of tracked) bus.count(pixels.length === 1 ? "point_sightings" : "line_sightings");
    if (bus.hasListeners(topics.trackedImage))
      bus.publish(topics.trackedImage, trackedPicture(header, frame.image, tracked));
    const isEvent = this.#isEventDue(frame.stampNs);
    if (!step || !(isEvent || run.mapper.isFull)) return;
    const { covariance } = this.#closeSubmap(run);
    run.origin = { ...run.origin, index: run.origin.index + 1 };
    this.#publishOrigin(run, covariance);
  }

  /** Undefined where the run cannot go on. */
  #stepBetween(before: Placed, now: Placed): UncertainPose | undefined {
    const [motion, durationS] = [
      before.odomFromBase.between(now.odomFromBase),
      secondsFromNs(now.stampNs - before.stampNs),
    ];
    const stepM = norm(motion.translation);
    if (stepM > FASTEST_M_PER_S * durationS)
      return void this.#bus.warn(`the odometry jumped by ${stepM.toFixed(1)} m, so a new run starts`);
    if (hasMount(now) !== hasMount(before) || JSON.stringify(before.camera) !== JSON.stringify(now.camera))
      return undefined;
    const { pose, covariance } = uncertainWheelStep(motion, durationS, this.#bus.parameters.submaps);
    const gapS = before.isGuess || now.isGuess ? durationS : 0;
    return {
      pose,
      covariance: addMatrices(
        covariance,
        GAP_COVARIANCE.map((variance) => variance * gapS),
      ),
    };
  }

  #startRun(frame: Placed): Run {
    const bus = this.#bus;
    const baseFromCamera = { pose: frame.baseFromCamera, covariance: hasMount(frame) ? MEASURED_MOUNT : ASSUMED_MOUNT };
    const rig = { camera: frame.camera, baseFromCamera, veerSigmaRadPerM: VEER_SIGMA_RAD_PER_M };
    const mapper = new Mapper(
      rig,
      this.#observer,
      frame.odomFromBase.compose(frame.baseFromCamera),
      bus.parameters.submaps,
    );
    this.#run = { mapper, origin: { robot: bus.robot, run: startRun(bus), index: 0 }, last: frame };
    this.#publishOrigin(this.#run, STILL.covariance);
    return this.#run;
  }

  /** Returns the edge to the next origin. */
  #closeSubmap({ mapper, origin }: Run): UncertainPose {
    const { map, edge } = mapper.close();
    const submap = { ...map, id: origin };
    this.#bus.count("submaps");
    this.#bus.count("points_mapped", map.points.length);
    this.#bus.count("lines_mapped", map.lines.length);
    this.#bus.publish(topics.landmarks, landmarksOf(submap));
    if (map.points.length + map.lines.length >= this.#bus.parameters.submaps.minPairs)
      this.#bus.publish(submapTopic, submapToMsg(submap));
    return edge;
  }

  #publishOrigin({ origin, mapper, last }: Run, covariance: Float64Array): void {
    const [stamp, odom_from_node] = [stampFromNs(last.stampNs), poseToMsg(mapper.odomFromOrigin)];
    this.#bus.publish(topics.poseNode, {
      id: origin,
      stamp,
      odom_from_node,
      starts_segment: origin.index === 0,
      covariance,
    });
  }
}

function hasMount({ baseFromCamera }: WheeledFrame): boolean {
  return baseFromCamera !== BODY_FROM_OPTICAL;
}
