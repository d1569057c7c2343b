import { secondsFromNs } from "../../base/time.js";
import { poseToMsg, stampFromNs } from "../../bus/convert.js";
import type { Bus, NodeDefinition } from "../../bus/port.js";
import { startRun } from "../../bus/run.js";
import { topics } from "../../bus/topics.js";
import type { HeaderMsg } from "../../generated/messages.js";
import { BODY_FROM_OPTICAL, type Pose } from "../../geometry/pose.js";
import { distance } from "../../geometry/vector.js";
import { type ClosedNode, LowLevel, type MonoNode } from "../../mono/low-level.js";
import { receiveWheeled, type WheeledFrame } from "../intake/wheels.js";
import { markedImage } from "../marked-image.js";
import { monoTopics, stretchToMsg } from "./messages.js";

/** No wheels are this fast: the odometry has restarted. */
const FASTEST_M_PER_S = 100;
const MOST_UNPLACED = 1000;
const TRACKED_RGB = [0, 230, 80] as const;

/** The low level: images and wheel odometry in; a pose for every frame, and stretches of landmarks, out. */
export const trackerNode: NodeDefinition = {
  name: "mono_tracker",
  start(bus) {
    const tracker = new Tracker(bus);
    const intake = receiveWheeled(bus, (frame) => tracker.take(frame));
    return {
      async finish() {
        await intake.finish();
        tracker.endRun();
      },
    };
  },
};

type Placed = WheeledFrame & { odomFromBase: Pose };

class Tracker {
  readonly #bus: Bus;
  /** Frames from before the first odometry, which wait for a node to belong to. */
  readonly #unplaced: HeaderMsg[] = [];
  #run?: { id: number; lowLevel: LowLevel; last: Placed; index: number; nodeFromCamera: Pose };

  constructor(bus: Bus) {
    this.#bus = bus;
  }

  take(frame: WheeledFrame): void {
    const { odomFromBase, clockJumped, frameId, stampNs } = frame;
    const header = { stamp: stampFromNs(stampNs), frame_id: frameId };
    this.#bus.count("frames");
    if (clockJumped) this.endRun();
    if (odomFromBase) return this.#track({ ...frame, odomFromBase }, header);
    this.#bus.count("lost_frames");
    if (this.#run) this.#publishFrame(header, false);
    else if (this.#unplaced.push(header) > MOST_UNPLACED) this.#unplaced.shift();
  }

  endRun(): void {
    if (this.#run) this.#publishStretch(this.#run.id, this.#run.lowLevel.finish());
    this.#run = undefined;
  }

  #track(frame: Placed, header: HeaderMsg): void {
    const bus = this.#bus;
    if (this.#run && this.#isBreak(this.#run.last, frame)) this.endRun();
    const id = this.#run?.id ?? startRun(bus);
    const lowLevel = this.#run?.lowLevel ?? new LowLevel(frame.camera, frame.baseFromCamera, bus.parameters.mono);
    const { closed, node, isNode, nodeFromCamera } = lowLevel.process(frame);
    this.#run = { id, lowLevel, last: frame, index: node.index, nodeFromCamera };
    this.#publishStretch(id, closed);
    if (isNode) this.#publishNode(id, node);
    for (const early of this.#unplaced.splice(0)) this.#publishFrame(early, false);
    this.#publishFrame(header, true);
    if (bus.hasListeners(topics.trackedImage)) {
      const marks = lowLevel.pixels.map(([u, v]) => ({ u, v, rgb: TRACKED_RGB }));
      bus.publish(topics.trackedImage, markedImage(header, frame.image, marks));
    }
  }

  #isBreak(before: Placed, now: Placed): boolean {
    const stepM = distance(before.odomFromBase.translation, now.odomFromBase.translation);
    const hasJumped = stepM > FASTEST_M_PER_S * secondsFromNs(now.stampNs - before.stampNs);
    if (hasJumped)
      this.#bus.warn(`the odometry jumped by ${stepM.toFixed(1)} m between two images, so a new run starts`);
    const isMountNew = before.baseFromCamera === BODY_FROM_OPTICAL && now.baseFromCamera !== BODY_FROM_OPTICAL;
    return hasJumped || isMountNew || JSON.stringify(before.camera) !== JSON.stringify(now.camera);
  }

  #publishNode(run: number, { index, stampNs, odomFromNode, graphCovariance }: MonoNode): void {
    this.#bus.publish(topics.poseNode, {
      id: { robot: this.#bus.robot, run, index },
      stamp: stampFromNs(stampNs),
      odom_from_node: poseToMsg(odomFromNode),
      starts_segment: index === 0,
      covariance: graphCovariance,
    });
  }

  #publishStretch(run: number, closed?: ClosedNode): void {
    if (!closed) return;
    this.#bus.count("landmarks", closed.landmarks.length);
    this.#bus.publish(monoTopics.stretch, stretchToMsg(run, closed));
  }

  #publishFrame(header: HeaderMsg, tracked: boolean): void {
    if (!this.#run) return;
    const { id: run, index, nodeFromCamera } = this.#run;
    const node = { robot: this.#bus.robot, run, index };
    this.#bus.publish(topics.framePose, { header, node, node_from_frame: poseToMsg(nodeFromCamera), tracked });
  }
}
