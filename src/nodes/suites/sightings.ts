import type { Suite } from "../../bus/port.js";
import { beaconMapperNode } from "../beacons/mapper.js";
import { beaconMatcherNode } from "../beacons/matcher.js";
import { eventsNode } from "../events.js";
import { optimizerNode } from "../optimizer.js";

/** Wheel odometry, and range and bearing to numbered landmarks and to teammates. */
export const suite: Suite = {
  frontEnd: beaconMapperNode,
  nodes: [beaconMatcherNode, eventsNode("sightings"), optimizerNode],
};
