import { secondsFromNs } from "../../base/time.js";
import { isFiniteMessage } from "../../bus/codec.js";
import { nsFromStamp, poseFromMsg } from "../../bus/convert.js";
import type { Handler } from "../../bus/port.js";
import { sensorTopics } from "../../bus/topics.js";
import type { OdometryMsg } from "../../generated/messages.js";
import { BODY_FROM_OPTICAL, type Pose } from "../../geometry/pose.js";
import type { IntakeBus } from "./camera-feed.js";
import { type MonoFrame, receiveMono } from "./mono.js";
import { OdometryBuffer } from "./odometry-buffer.js";
import { Reporter } from "./reporter.js";
import { frameName } from "./tf.js";

/** Images that may wait for their odometry. */
const MOST_WAITING = 30;

export interface WheeledFrame extends MonoFrame {
  /** The odometry at the image's stamp; undefined if there is none near it. */
  readonly odomFromBase?: Pose;
  /** It was interpolated across a gap. */
  readonly isGuess: boolean;
  /** From TF; without it, the camera sits at the base and looks ahead. */
  readonly baseFromCamera: Pose;
}

/** Calls `onFrame` with each left image, in order, once the odometry has reached its stamp or is overdue. */
export function receiveWheeled(bus: IntakeBus, onFrame: Handler<WheeledFrame>): { finish(): Promise<void> } {
  const reporter = new Reporter(bus);
  const odometry = new OdometryBuffer();
  const waiting: MonoFrame[] = [];
  let baseFrameId: string | undefined;
  let wasInGap = false;

  const pair = (frame: MonoFrame): WheeledFrame => {
    const found = odometry.at(frame.stampNs);
    const isInGap = !found || found.gapS !== undefined;
    if (!found) reporter.count("images_without_odometry");
    if (isInGap && !wasInGap) reporter.drop("odometry_gaps", explainGap(frame, odometry, found?.gapS));
    wasInGap = isInGap;
    const isOfCamera = baseFrameId === frame.frameId;
    const mount = isOfCamera ? undefined : intake.tf.lookup(baseFrameId ?? "", frame.frameId);
    // Odometry of the optical frame itself stands for a base that sits there with z up.
    const odomFromBase =
      isOfCamera && frame.frameId.includes("optical") ? found?.pose.compose(BODY_FROM_OPTICAL.inverse()) : found?.pose;
    return { ...frame, odomFromBase, isGuess: isInGap, baseFromCamera: mount ?? BODY_FROM_OPTICAL };
  };
  const drain = async (keep: number): Promise<void> => {
    while (waiting.length > keep || (waiting.length > 0 && odometry.hasReached(waiting[0].stampNs))) {
      await onFrame(pair(waiting.shift() as MonoFrame));
    }
  };
  const intake = receiveMono(bus, async (frame) => {
    if (frame.clockJumped) await drain(0);
    waiting.push(frame);
    await drain(MOST_WAITING);
  });
  bus.subscribe(sensorTopics.odometry, async (message) => {
    if (!isUsable(message)) return reporter.drop("bad_odometry", "skipped an odometry message without a valid pose");
    const sample = { stampNs: nsFromStamp(message.header.stamp), pose: poseFromMsg(message.pose.pose) };
    if (odometry.isClockJump(sample.stampNs))
      await drain(waiting.some((frame) => frame.clockJumped) ? MOST_WAITING : 0);
    baseFrameId = frameName(message.child_frame_id);
    odometry.add(sample);
    await drain(MOST_WAITING);
  });
  return {
    async finish() {
      await intake.finish();
      await drain(0);
    },
  };
}

function isUsable({ pose: { pose } }: OdometryMsg): boolean {
  const { x, y, z, w } = pose.orientation;
  return isFiniteMessage(pose) && Math.hypot(x, y, z, w) > 0.5;
}

function explainGap({ stampNs }: MonoFrame, { newestNs }: OdometryBuffer, gapS?: number): string {
  const topic = sensorTopics.odometry.name;
  const image = `the image at ${secondsFromNs(stampNs).toFixed(2)} s`;
  if (gapS !== undefined) return `the odometry has a gap of ${gapS.toFixed(1)} s at ${image}`;
  if (newestNs === undefined)
    return `images arrive, but no odometry has come on ${topic}; one camera alone has no scale`;
  const newest = `the newest on ${topic} is stamped ${secondsFromNs(newestNs).toFixed(2)} s`;
  return `there is no odometry for ${image}: ${newest}. It has a gap, or its clock is not the camera's`;
}
