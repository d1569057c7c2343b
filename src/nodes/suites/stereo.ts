import type { Suite } from "../../bus/port.js";
import { eventsNode } from "../events.js";
import { odometryNode } from "../odometry.js";
import { optimizerNode } from "../optimizer.js";
import { placesNode } from "../places.js";
import { relposeNode } from "../relpose.js";

/** Cieslewski et al.: images → keyframes → candidate places → matches → one map. */
export const suite: Suite = {
  frontEnd: odometryNode,
  nodes: [placesNode, relposeNode, eventsNode("stereo"), optimizerNode],
};
