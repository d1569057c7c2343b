import { type KeyframeId, MAX_KEYFRAMES_PER_RUN } from "../../base/keyframe-key.js";
import type { BeaconMap } from "../../beacons/match.js";
import { MAX_BEACONS } from "../../beacons/submap.js";
import { MalformedMessage } from "../../bus/codec.js";
import type { Topic } from "../../bus/port.js";
import { BeaconMapMsg } from "../../generated/messages.js";

export const beaconMapTopic: Topic<BeaconMapMsg> = { name: "beacon_map", type: BeaconMapMsg, history: 20 };

export function beaconMapToMsg(node: KeyframeId, { numbers, points, covariance }: BeaconMap): BeaconMapMsg {
  const size = 2 * numbers.length;
  const lower = covariance.filter((_, i) => i % size <= Math.floor(i / size));
  return {
    node,
    numbers: Uint32Array.from(numbers),
    positions: Float32Array.from(points.flat()),
    covariance: Float32Array.from(lower),
  };
}

export function beaconMapFromMsg({ node, numbers, positions, covariance }: BeaconMapMsg): BeaconMap {
  const size = 2 * numbers.length;
  const fits =
    numbers.length <= MAX_BEACONS && positions.length === size && covariance.length === (size * (size + 1)) / 2;
  if (!fits || node.index >= MAX_KEYFRAMES_PER_RUN) throw new MalformedMessage("a map of landmarks has the wrong size");
  return {
    numbers: [...numbers],
    points: Array.from(numbers, (_, i) => [positions[2 * i], positions[2 * i + 1]]),
    covariance: Float64Array.from({ length: size * size }, (_, i) => {
      const [low, high] = [Math.min(i % size, Math.floor(i / size)), Math.max(i % size, Math.floor(i / size))];
      return covariance[(high * (high + 1)) / 2 + low];
    }),
  };
}
