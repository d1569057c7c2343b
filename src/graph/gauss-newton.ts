import type { KeyframeKey } from "../base/keyframe-key.js";
import type { Pose } from "../geometry/pose.js";
import { type Edge, graphCost, type Poses } from "./edge.js";
import { LinearSystem, poseTerms } from "./linear-system.js";

const MAX_STEPS = 100;
/** A step that promises less than this share of the cost is the last. */
const SETTLED_SHARE = 1e-6;
const SETTLED_COST = 1e-9;
/** Damping slows the bending of long chains, so there is none until a step fails. */
const DAMPINGS = [0, 1e-12, 1e-9, 1e-6, 1e-3, 1];
const STEP_LENGTHS = [1, 1 / 2, 1 / 4, 1 / 16];

/** The nearest minimum of the graph's cost, by Gauss-Newton steps that are shortened or damped until they descend. */
export function minimize(
  edges: readonly Edge[],
  start: Poses,
  isFree: (key: KeyframeKey) => boolean,
  maxSteps: number = MAX_STEPS,
): Poses {
  let best = { poses: start, cost: graphCost(edges, start) };
  if (best.cost < SETTLED_COST) return start;
  const system = new LinearSystem(edges, 6, isFree);
  for (let steps = 0, level = 0; steps < maxSteps && level < DAMPINGS.length; ) {
    const { poses, cost } = best;
    const [gradient] = system.assemble((edge) => poseTerms(edge, poses));
    if (!system.matrix.factor(DAMPINGS[level])) {
      level++;
      continue;
    }
    const step = system.matrix.solve(gradient);
    let length = 0;
    for (length of STEP_LENGTHS) {
      const moved = retractAll(poses, system.indexOf, step, length);
      const movedCost = graphCost(edges, moved);
      if (!(movedCost < cost)) continue;
      best = { poses: moved, cost: movedCost };
      break;
    }
    const promised = step.reduce((total, value, i) => total + value * gradient[i], 0);
    if (promised < SETTLED_SHARE * cost + SETTLED_COST) break;
    if (best.poses !== poses) steps++;
    if (length === STEP_LENGTHS.at(-1)) level++;
    else if (length === 1) level = Math.max(0, level - 1);
  }
  return best.poses;
}

export function retractAll(poses: Poses, indexOf: Map<KeyframeKey, number>, step: Float64Array, length: number): Poses {
  const moved = new Map(poses);
  const scaled = step.map((value) => value * length);
  for (const [key, index] of indexOf) moved.set(key, (poses.get(key) as Pose).retract(scaled, 6 * index).normalized());
  return moved;
}
