import type { Suite } from "../../bus/port.js";
import { eventsNode } from "../events.js";
import { laserMapperNode } from "../laser/mapper.js";
import { laserOdometryNode } from "../laser/odometry.js";
import { optimizerNode } from "../optimizer.js";

export const suite: Suite = {
  frontEnd: laserOdometryNode,
  nodes: [laserMapperNode, eventsNode("laser"), optimizerNode],
};
