import { poseToMsg } from "../../bus/convert.js";
import { joinTeam } from "../../bus/link/membership.js";
import type { Bus, NodeDefinition } from "../../bus/port.js";
import { topics } from "../../bus/topics.js";
import { ConstraintMsg } from "../../generated/messages.js";
import { Atlas, type Attempt } from "../../submaps/atlas.js";
import { Exchange } from "./exchange.js";
import { submapTopic } from "./messages.js";

/** Shares this robot's submaps, and turns each match of two submaps into a constraint between their origins. */
export const matcherNode: NodeDefinition = {
  name: "submap_matcher",
  start(bus) {
    const atlas = new Atlas(bus.robot, bus.parameters.submaps, bus.random);
    const exchange = new Exchange(bus, {
      restore: (submap) => atlas.restore(submap),
      take: (submap) => atlas.add(submap).forEach((attempt) => report(bus, attempt)),
    });
    bus.subscribe(submapTopic, (message) => exchange.share(message));
    joinTeam(bus, "aerial-ground");
    return {};
  },
};

function report(bus: Bus, { ours, theirs, verdict }: Attempt): void {
  if ("rejected" in verdict) return bus.count(`refused_${verdict.rejected.replaceAll(" ", "_")}`);
  const { pose, covariance } = verdict.oursFromTheirs;
  bus.count("matches");
  bus.count("points_matched", verdict.points);
  bus.count("lines_matched", verdict.lines);
  const ends = { first: ours.id, second: theirs.id };
  bus.publish(topics.constraint, {
    kind: ConstraintMsg.PLACE,
    ...ends,
    first_from_second: poseToMsg(pose),
    covariance,
  });
}
