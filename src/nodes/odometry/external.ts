import { nsFromSeconds } from "../../base/time.js";
import { isFiniteMessage } from "../../bus/codec.js";
import { nsFromStamp, poseFromMsg } from "../../bus/convert.js";
import type { Bus } from "../../bus/port.js";
import { sensorTopics } from "../../bus/topics.js";
import type { OdometryMsg } from "../../generated/messages.js";
import { BODY_FROM_OPTICAL, type Pose, type StampedPose } from "../../geometry/pose.js";
import { CLOCK_JUMP_NS } from "../intake/camera-feed.js";
import { Reporter } from "../intake/reporter.js";
import type { StereoFrame } from "../intake/stereo.js";
import { frameName, type TfTree } from "../intake/tf.js";

/** `odomFromCamera` is undefined where no odometry covers the frame. After a jump, nothing ties it to the frames before. */
export type OnPosedFrame = (frame: StereoFrame, odomFromCamera: Pose | undefined, jumped: boolean) => void;

interface Reading extends StampedPose {
  /** Readings of one stretch share their frames, and the source did not fall silent between them. */
  readonly stretch: number;
  readonly baseFrame: string;
}

/** Frames that may wait for the odometry to reach their stamp. */
const MAX_WAITING_FRAMES = 20;
const MAX_READINGS = 10_000;
/** A source that is silent for longer may have restarted. */
const MAX_GAP_NS = nsFromSeconds(1);
/** A frame this near to the first or the last reading takes its pose. */
const MAX_OVERHANG_NS = nsFromSeconds(0.005);

/** Gives each stereo frame the pose that the robot's own `Odometry` had at its stamp. */
export class ExternalOdometry {
  readonly #tf: TfTree;
  readonly #reporter: Reporter;
  readonly #onPosed: OnPosedFrame;
  readonly #waiting: StereoFrame[] = [];
  #readings: Reading[] = [];
  #frames = "";
  #stretch = 0;
  #usedStretch = 0;

  constructor(bus: Bus, tf: TfTree, onPosed: OnPosedFrame) {
    this.#tf = tf;
    this.#reporter = new Reporter(bus);
    this.#onPosed = onPosed;
    bus.subscribe(sensorTopics.odometry, (message) => this.#hear(message));
  }

  add(frame: StereoFrame): void {
    if (frame.clockJumped) this.#release(0);
    this.#waiting.push(frame);
    this.#release(MAX_WAITING_FRAMES);
  }

  finish(): void {
    this.#release(0);
  }

  #hear({ header, child_frame_id, pose: given }: OdometryMsg): void {
    const [stampNs, pose] = [nsFromStamp(header.stamp), poseFromMsg(given.pose)];
    if (!isFiniteMessage(pose))
      return this.#reporter.drop(
        "bad_odometry",
        "skipped an Odometry message whose pose is not finite or has a zero quaternion",
      );
    const stepNs = stampNs - (this.#readings.at(-1)?.stampNs ?? stampNs - 1n);
    if (stepNs <= 0n && -stepNs <= CLOCK_JUMP_NS)
      return this.#reporter.drop("bad_odometry", "skipped an Odometry message that is no newer than the one before");
    if (stepNs < 0n) this.#readings = [];
    const frames = `${header.frame_id} ${child_frame_id}`;
    if (stepNs < 0n || stepNs > MAX_GAP_NS || frames !== this.#frames) this.#stretch++;
    this.#frames = frames;
    this.#readings.push({ stampNs, pose, stretch: this.#stretch, baseFrame: frameName(child_frame_id) });
    if (this.#readings.length > MAX_READINGS) this.#readings.shift();
    this.#release(MAX_WAITING_FRAMES);
  }

  /** Passes on the frames that the odometry has reached, and then more until at most `most` wait. */
  #release(most: number): void {
    for (let frame = this.#waiting.at(0); frame; frame = this.#waiting.at(0)) {
      const newest = this.#readings.at(-1);
      if (this.#waiting.length <= most && (!newest || newest.stampNs < frame.stampNs)) return;
      if (!newest)
        this.#reporter.warn(`odometry.source is external, but nothing has come on ${sensorTopics.odometry.name}`);
      this.#waiting.shift();
      const reading = this.#readingAt(frame.stampNs);
      const jumped = reading !== undefined && reading.stretch !== this.#usedStretch;
      this.#usedStretch = reading?.stretch ?? this.#usedStretch;
      this.#onPosed(frame, reading?.pose.compose(this.#baseFromCamera(reading.baseFrame, frame.frameId)), jumped);
    }
  }

  #readingAt(stampNs: bigint): Reading | undefined {
    const index = this.#readings.findLastIndex((reading) => reading.stampNs <= stampNs);
    const [before, after]: (Reading | undefined)[] = [this.#readings[index], this.#readings[index + 1]];
    if (before && after?.stretch === before.stretch) {
      const share = Number(stampNs - before.stampNs) / Number(after.stampNs - before.stampNs);
      return { ...before, pose: before.pose.interpolate(after.pose, share) };
    }
    if (before && stampNs - before.stampNs <= MAX_OVERHANG_NS) return before;
    return after && after.stampNs - stampNs <= MAX_OVERHANG_NS ? after : undefined;
  }

  #baseFromCamera(baseFrame: string, cameraFrame: string): Pose {
    const mounted = this.#tf.lookup(baseFrame, cameraFrame);
    if (!mounted)
      this.#reporter.warn(
        `no TF joins "${baseFrame}" and "${cameraFrame}", so the camera is taken to sit at the base and look along x`,
      );
    return mounted ?? BODY_FROM_OPTICAL;
  }
}
