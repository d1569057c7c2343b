import type { KeyframeKey } from "../base/keyframe-key.js";
import type { Pose } from "../geometry/pose.js";
import { isotropicCovariance } from "../geometry/uncertain-pose.js";
import { distance } from "../geometry/vector.js";
import { type Edge, type Measurement, measure, WORLD } from "./edge.js";
import type { Placement } from "./placement.js";
import type { Memory } from "./skeleton.js";
import { frameNode } from "./team-graph.js";

/** Firm enough to keep a loop through the absent robots closed, and loose enough for a new loop to correct it. */
const ANCHOR_SIGMA_RAD = 2e-3;
const MIN_REACH_M = 5;
/** More would tell little more, and all must fit one message. */
const MAX_ANCHORS = 256;

/** Pins the nodes at which other robots are tied on to where the last placement put them. */
export function remember({ poses, component, georeferenced }: Placement, tied: ReadonlySet<KeyframeKey>): Memory {
  const all = component.length > 1 ? [...poses].filter(([key]) => tied.has(key)) : [];
  const stride = Math.ceil(all.length / MAX_ANCHORS);
  const [start] = poses.values();
  const reachM = all.reduce(
    (most, [, pose]) => Math.max(most, distance(pose.translation, start.translation)),
    MIN_REACH_M,
  );
  const covariance = isotropicCovariance(ANCHOR_SIGMA_RAD * reachM, ANCHOR_SIGMA_RAD);
  const first = georeferenced ? WORLD : frameNode(component[0]);
  const anchorAt = ([second, pose]: [KeyframeKey, Pose]): Edge => ({
    ...(measure({ pose, covariance }) as Measurement),
    first,
    second,
  });
  return { component, georeferenced, anchors: all.filter((_, i) => i % stride === 0).map(anchorAt) };
}
