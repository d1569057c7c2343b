import type { Bus } from "../../bus/port.js";
import { LocalGraph } from "../../graph/local-graph.js";
import { Inputs } from "./inputs.js";
import { Mail } from "./mail.js";
import { Output } from "./output.js";
import { SolverTree } from "./solver-tree.js";
import { Ties } from "./ties.js";

/** What the optimizer needs with any solver. */
export interface Parts {
  readonly bus: Bus;
  readonly graph: LocalGraph;
  readonly mail: Mail;
  readonly tree: SolverTree;
  readonly ties: Ties;
  readonly inputs: Inputs;
  readonly output: Output;
}

/** Runs the episodes of one kind of solver. */
export interface Episodes {
  /** The robot's own graph has grown. */
  noteChange(): void;
  finish(): void;
}

export function makeParts(bus: Bus): Parts {
  const graph = new LocalGraph(bus.robot, bus.random.integer(2 ** 16));
  const mail = new Mail(bus);
  const tree = new SolverTree(bus, mail);
  const ties = new Ties(bus, mail, tree, graph.trajectory);
  const inputs = new Inputs(bus, graph);
  return { bus, graph, mail, tree, ties, inputs, output: new Output(bus, mail, inputs.constraints) };
}
