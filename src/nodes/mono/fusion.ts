import type { KeyframeId } from "../../base/keyframe-key.js";
import { hashText } from "../../base/random.js";
import { poseToMsg } from "../../bus/convert.js";
import { joinTeam } from "../../bus/link/membership.js";
import type { Bus, NodeDefinition } from "../../bus/port.js";
import { topics } from "../../bus/topics.js";
import { ConstraintMsg } from "../../generated/messages.js";
import type { UncertainPose } from "../../geometry/uncertain-pose.js";
import type { Tie } from "../../mono/handover.js";
import { HighLevel, type MapChange } from "../../mono/high-level.js";
import { Exchange } from "./exchange.js";
import { monoTopics } from "./messages.js";

/** After this long without a stretch, the last few pairs are handed over too. */
const QUIET_S = 8;

/** The high level: shares this vehicle's landmarks, fuses everyone's, and tells the optimizer what ties them. */
export const fusionNode: NodeDefinition = {
  name: "mono_fusion",
  start(bus) {
    const { mono } = bus.parameters;
    const highLevel = new HighLevel(bus.robot, mono, bus.random);
    let ownRun: KeyframeId | undefined;
    let cancelFlush = (): void => {};

    const handOver = (ties: Tie[]): void => {
      for (const { first, second, firstFromSecond, spent } of ties) {
        exchange.noteSpent(first.run, spent);
        bus.publish(topics.constraint, constraintOf(first, second, firstFromSecond));
      }
    };
    const exchange: Exchange = new Exchange(bus, (stretch) => {
      if (stretch.id.robot === bus.robot) ownRun = stretch.id;
      const change = highLevel.add(stretch);
      publishLandmarks(bus, change);
      handOver(change.ties);
      if (change.fusedPairs > 0) bus.count("landmarks_fused", change.fusedPairs);
      if (change.fusedPairs > 0 && ownRun) {
        const starts = highLevel
          .starts(ownRun)
          .map(({ first, second, firstFromSecond }) => constraintOf(first, second, firstFromSecond));
        bus.publish(monoTopics.bias, { starts });
      }
      cancelFlush();
      cancelFlush = bus.after(QUIET_S, () => handOver(highLevel.takeTies(true)));
    });
    exchange.replay((run, indices) => highLevel.markSpent(run, indices));
    bus.subscribe(monoTopics.stretch, (message) => exchange.share(message));
    // Patches of different sizes in the world cannot be compared.
    joinTeam(bus, "mono", hashText(`patch ${mono.patchSizeM}`));
    return {};
  },
};

function publishLandmarks(bus: Bus, { ownNodes }: MapChange): void {
  for (const { id, landmarks } of ownNodes.filter((node) => node.landmarks.length > 0)) {
    bus.publish(topics.landmarks, {
      node: id,
      points: Float32Array.from(landmarks.flatMap(({ position }) => position)),
      point_covariances: Float32Array.from(landmarks.flatMap(({ covariance }) => [...covariance])),
      segments: new Float32Array(),
    });
  }
}

function constraintOf(first: KeyframeId, second: KeyframeId, { pose, covariance }: UncertainPose): ConstraintMsg {
  return { kind: ConstraintMsg.PLACE, first, second, first_from_second: poseToMsg(pose), covariance };
}
