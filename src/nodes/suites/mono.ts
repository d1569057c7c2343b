import type { Suite } from "../../bus/port.js";
import { eventsNode } from "../events.js";
import { fusionNode } from "../mono/fusion.js";
import { trackerNode } from "../mono/tracker.js";
import { optimizerNode } from "../optimizer.js";

/** One camera and wheel odometry (Bresson, Aufrère and Chapuis). */
export const suite: Suite = { frontEnd: trackerNode, nodes: [fusionNode, eventsNode("mono"), optimizerNode] };
