import type { Suite } from "../../bus/port.js";
import { eventsNode } from "../events.js";
import { optimizerNode } from "../optimizer.js";
import { mapperNode } from "../submaps/mapper.js";
import { matcherNode } from "../submaps/matcher.js";

/** One camera and odometry, in the air or on the ground (Vidal-Calleja et al.). */
export const suite: Suite = { frontEnd: mapperNode, nodes: [matcherNode, eventsNode("aerial-ground"), optimizerNode] };
