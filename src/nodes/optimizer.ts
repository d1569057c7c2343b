import type { NodeDefinition } from "../bus/port.js";
import type { Edge } from "../graph/edge.js";
import { makeParts } from "./optimizer/parts.js";
import { TwoLevelEpisodes } from "./optimizer/two-level.js";

/** What only `covey optimize` may choose. A live team always tests every constraint. */
export interface OptimizerOptions {
  readonly rejectsOutliers: boolean;
  /** Picks out constraints that are odometry, where one path was dealt out to several robots. */
  isTrusted?(edge: Edge): boolean;
}

export function makeOptimizerNode({ rejectsOutliers, isTrusted }: OptimizerOptions): NodeDefinition {
  return {
    name: "optimizer",
    start(bus) {
      const parts = makeParts(bus);
      const rejection = rejectsOutliers ? { slack: bus.parameters.graph.slack, isTrusted } : undefined;
      const episodes = new TwoLevelEpisodes(parts, rejection);
      parts.ties.onAsked = () => episodes.noteChange();
      parts.inputs.onChange = (edge) => {
        if (edge) parts.ties.announce(edge);
        episodes.noteChange();
      };
      parts.inputs.start();
      return { finish: () => episodes.finish() };
    },
  };
}

/** Turns the robot's nodes, constraints and priors into map updates, together with the robots of its component. */
export const optimizerNode: NodeDefinition = makeOptimizerNode({ rejectsOutliers: true });
