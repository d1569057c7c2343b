import { InputError } from "../base/input-error.js";
import { moduleNames } from "../base/load-modules.js";
import { SENSOR_KINDS, type SensorKind } from "../base/sensor-kind.js";
import type { NodeDefinition } from "../bus/port.js";
import { loadSuite } from "../team/front-end.js";

/** Beside a suite's nodes, each robot runs this one. */
export const DISPLAY = "display";
/** These two serve a whole team. */
export const VIEWER = "viewer";
export const PLAYER = "player";

/** A robot's nodes, in the order in which data flows through them. */
export async function nodesOf(sensor: SensorKind): Promise<NodeDefinition[]> {
  const { frontEnd, nodes } = await loadSuite(sensor);
  return frontEnd ? [frontEnd, ...nodes] : [...nodes];
}

export function sensorsWithSuites(): SensorKind[] {
  const suites = moduleNames(new URL("../nodes/suites/", import.meta.url));
  return SENSOR_KINDS.filter((sensor) => suites.includes(sensor));
}

export interface Found {
  readonly sensor: SensorKind;
  readonly definition: NodeDefinition;
  /** The name of the node that feeds it, unless sensors do. */
  readonly previous?: string;
}

/** Without a sensor, the first suite that has a node of this name. */
export async function findNode(name: string, sensor: SensorKind | undefined): Promise<Found> {
  const names: string[] = [];
  for (const kind of sensor ? [sensor] : sensorsWithSuites()) {
    const nodes = await nodesOf(kind);
    const at = nodes.findIndex((node) => node.name === name);
    if (at >= 0) return { sensor: kind, definition: nodes[at], previous: nodes[at - 1]?.name };
    names.push(...nodes.map((node) => node.name));
  }
  throw new InputError(`a ${sensor ?? "Covey"} robot has no node "${name}". It has: ${[...new Set(names)].join(", ")}`);
}
