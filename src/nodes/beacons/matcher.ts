import { keyOf } from "../../base/keyframe-key.js";
import { type BeaconMap, matchBeacons } from "../../beacons/match.js";
import { MalformedMessage } from "../../bus/codec.js";
import { poseToMsg } from "../../bus/convert.js";
import { openLink } from "../../bus/link/link.js";
import { joinTeam } from "../../bus/link/membership.js";
import type { Bus, NodeDefinition, RunningNode } from "../../bus/port.js";
import { topics } from "../../bus/topics.js";
import { BeaconMapMsg, ConstraintMsg, type KeyframeIdMsg } from "../../generated/messages.js";
import { onFloor } from "../../geometry/planar.js";
import { beaconMapFromMsg, beaconMapTopic } from "./messages.js";

/** Teammates' submaps that wait for one of ours with the same landmarks. */
const MAX_UNMATCHED = 500;

interface Submap {
  readonly node: KeyframeIdMsg;
  readonly map: BeaconMap;
}

/** Ties each finished submap to the one that fixes it best: among the robot's own, and among those of each robot with a lower id. */
export const beaconMatcherNode: NodeDefinition = { name: "beacon_matcher", start };

function start(bus: Bus): RunningNode {
  const link = openLink(bus, "beacons", [BeaconMapMsg]);
  const journal = bus.journal("beacon-maps", BeaconMapMsg);
  const own = new Map(Array.from(journal.entries(), ([, message]) => [keyOf(message.node), submapOf(message)]));
  let unmatched: Submap[] = [];
  joinTeam(bus, "sightings");

  function tie(theirs: Submap, candidates: Iterable<Submap>): boolean {
    const matches = [...candidates].flatMap(({ node, map }) => {
      const match = matchBeacons(map, theirs.map);
      return match ? [{ node, match }] : [];
    });
    const [best] = matches.sort((a, b) => a.match.covariance[8] - b.match.covariance[8]);
    if (!best) return false;
    const { pose, covariance } = onFloor(best.match);
    bus.publish(topics.constraint, {
      kind: ConstraintMsg.SIGHTING,
      first: best.node,
      second: theirs.node,
      first_from_second: poseToMsg(pose),
      covariance,
    });
    return true;
  }

  function share(robot: number, messages: BeaconMapMsg[]): void {
    const { sensor = "sightings" } = link.members().find((member) => member.robot === robot) ?? {};
    if (robot < bus.robot && sensor === "sightings")
      for (const message of messages) link.send(robot, BeaconMapMsg, message);
  }

  bus.subscribe(beaconMapTopic, (message) => {
    if (own.has(keyOf(message.node))) return;
    const submap = submapOf(message);
    tie(submap, own.values());
    own.set(keyOf(message.node), submap);
    journal.append(message);
    unmatched = unmatched.filter((theirs) => !tie(theirs, [submap]));
    for (const { robot } of link.members()) share(robot, [message]);
  });
  link.on(BeaconMapMsg, (from, message) => {
    if (message.node.robot !== from) throw new MalformedMessage("a map of landmarks is another robot's");
    const theirs = submapOf(message);
    if (!tie(theirs, own.values())) unmatched = [...unmatched.slice(1 - MAX_UNMATCHED), theirs];
  });
  link.onPeer((robot, change) => {
    if (change === "joined")
      share(
        robot,
        Array.from(journal.entries(), ([, message]) => message),
      );
  });
  return {};
}

function submapOf(message: BeaconMapMsg): Submap {
  return { node: message.node, map: beaconMapFromMsg(message) };
}
