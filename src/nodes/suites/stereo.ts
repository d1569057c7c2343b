import type { Suite } from "../../bus/port.js";
import { odometryNode } from "../odometry.js";

/** Cieslewski et al.: images → keyframes → candidate places → matches → one map. */
export const suite: Suite = { frontEnd: odometryNode, nodes: [] };
