import { isFiniteMessage } from "../../bus/codec.js";
import { nsFromStamp, poseFromMsg, poseFromTransform } from "../../bus/convert.js";
import type { Bus } from "../../bus/port.js";
import { sensorTopics } from "../../bus/topics.js";
import type { HeaderMsg } from "../../generated/messages.js";
import type { Pose } from "../../geometry/pose.js";
import { OdometryBuffer } from "../intake/odometry-buffer.js";
import { frameName } from "../intake/tf.js";

/** The user's odometry: from the odometry topic or, until that is heard, from the TF below a frame named like `odom`. */
export class Wheels {
  #poses = new OdometryBuffer();
  #baseFrame: string | undefined;
  #hasTopic = false;

  /** `carries` says whether the laser hangs below a frame, as TF may hold other robots too. */
  constructor(bus: Bus, carries: (frame: string) => boolean, onPose: () => void) {
    const take = ({ stamp }: HeaderMsg, child: string, pose: Pose): void => {
      if (!isFiniteMessage(pose)) return bus.count("odometry_not_finite");
      this.#baseFrame = frameName(child);
      this.#poses.add({ stampNs: nsFromStamp(stamp), pose });
      onPose();
    };
    bus.subscribe(sensorTopics.odometry, ({ header, child_frame_id, pose }) => {
      if (!this.#hasTopic) [this.#hasTopic, this.#poses] = [true, new OdometryBuffer()];
      take(header, child_frame_id, poseFromMsg(pose.pose));
    });
    bus.subscribe(sensorTopics.tf, ({ transforms }) => {
      for (const { header, child_frame_id, transform } of this.#hasTopic ? [] : transforms) {
        if (/odom[^/]*$/.test(header.frame_id) && carries(child_frame_id))
          take(header, child_frame_id, poseFromTransform(transform));
      }
    });
  }

  /** The frame that the odometry moves, once it is heard. */
  get baseFrame(): string | undefined {
    return this.#baseFrame;
  }

  /** Whether waiting for more odometry would tell nothing new about this time. */
  hasReached(stampNs: bigint): boolean {
    return this.#poses.hasReached(stampNs);
  }

  at(stampNs: bigint): Pose | undefined {
    return this.#poses.at(stampNs)?.pose;
  }
}
