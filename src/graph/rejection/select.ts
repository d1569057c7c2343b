import { DisjointSets } from "../../base/disjoint-sets.js";
import { type Edge, edgeCost, fixesRotation, graphCost, type Poses } from "../edge.js";
import { solveGraph } from "../solve.js";
import type { TeamGraph } from "../team-graph.js";
import { consistentLoops } from "./align.js";
import { graduate } from "./graduated.js";
import { CONTRADICTED, loosen } from "./slack.js";

export interface Rejection {
  /** See `loosen`. */
  readonly slack: number;
  /** Whether a constraint is as sure to be true as odometry. */
  isTrusted?(edge: Edge): boolean;
}

export interface Selection {
  /** The optimum of the edges that are not rejected. */
  readonly poses: Poses;
  readonly rejected: Set<Edge>;
  /** Of the edges that are not rejected, loosened. */
  readonly strain?: number;
  readonly loopCount?: number;
}

/** More new loops than this are not tried on trust, since a few false ones already make the factor dense. */
const MAX_UNTESTED = 30;

/** Sorts out the false loops and solves the rest. No verdict is final: each is reviewed when new loops bring strain. */
export function selectLoops(graph: TeamGraph, rejection: Rejection, last: Selection | undefined): Selection {
  const loose = new Map([...graph.odometry, ...graph.loops].map((edge) => [edge, loosen(edge, rejection.slack)]));
  const solveWithout = (rejected: Set<Edge>): Selection => {
    const edges = [...loose.keys()].filter((edge) => !rejected.has(edge));
    const poses = solveGraph(edges, last?.poses);
    const strain = graphCost(
      edges.map((edge) => loose.get(edge) as Edge),
      poses,
    );
    return { poses, rejected, strain, loopCount: graph.loops.length };
  };

  const isNewToMe = graph.loops.length - (last?.loopCount ?? 0) > MAX_UNTESTED;
  const standing = new Set(graph.loops.filter((loop) => last?.rejected.has(loop)));
  if (!isNewToMe && standing.size === 0) {
    const hopeful = solveWithout(standing);
    if ((hopeful.strain as number) - (last?.strain ?? 0) < CONTRADICTED / 2) return hopeful;
  }

  const suspects = graph.loops.filter((loop) => !rejection.isTrusted?.(loop));
  const looseOf = (edges: Edge[]): Edge[] => edges.map((edge) => loose.get(edge) as Edge);
  const trusted = looseOf([...graph.odometry, ...graph.loops.filter((loop) => rejection.isTrusted?.(loop))]);
  const incumbentsFirst = suspects.toSorted((a, b) => rank(a, last) - rank(b, last));
  const kept = review(trusted, looseOf(incumbentsFirst), last?.poses);
  return solveWithout(new Set(suspects.filter((loop) => !kept.has(loose.get(loop) as Edge))));
}

/** Where the evidence is even, the map stays as it is. */
function rank(loop: Edge, last: Selection | undefined): number {
  if (last?.rejected.has(loop)) return 2;
  return last?.poses.has(loop.first) && last.poses.has(loop.second) ? 0 : 1;
}

function review(trusted: Edge[], loops: Edge[], earlier: Poses | undefined): Set<Edge> {
  const isTestable = (loop: Edge): boolean => fixesRotation(loop) && !loop.leverArm;
  const consistent = consistentLoops(trusted, loops.filter(isTestable));
  const { kept, poses } = graduate(trusted, [...consistent, ...loops.filter((loop) => !isTestable(loop))], earlier);
  // The greedy search drops some true loops along with the false; those fit the result.
  const parts = new DisjointSets();
  for (const { first, second } of [...trusted, ...kept]) parts.join(first, second);
  const fits = (loop: Edge): boolean =>
    parts.find(loop.first) === parts.find(loop.second) && edgeCost(loop, poses) < CONTRADICTED;
  return new Set([...kept, ...loops.filter(fits)]);
}
