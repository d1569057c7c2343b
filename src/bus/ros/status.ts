import { randomUUID } from "node:crypto";
import { DiagnosticArrayMsg, DiagnosticStatusMsg } from "../../generated/messages.js";
import { stampFromNs } from "../convert.js";
import type { Channel } from "../port.js";
import type { RosNode } from "./ros-node.js";
import type { LogLevel } from "./thread-messages.js";
import { hostTopics } from "./topics.js";

/** How long a warning colours the status, and how long the same one is not logged again. */
const WARNING_MS = 30_000;
const MAX_WARNINGS = 100;
/** Each process publishes its status every second. */
const TWIN_SILENCE_MS = 3000;

/** The key of the one value in a status that is no running total. */
export const RATE_KEY = "frame_rate_hz";

/** How the message of a node that lacks an input begins. */
export const WAITING = "waiting for";

/** The counter of the bytes sent to one robot on one channel. */
export function trafficKey(channel: Channel, to: number): string {
  return `bytes_${channel}_to_${to}`;
}

export function parseTrafficKey(key: string): { channel: Channel; to: number } | undefined {
  const [, channel, to] = /^bytes_([a-z]+)_to_(\d+)$/.exec(key) ?? [];
  return channel === undefined ? undefined : { channel: channel as Channel, to: Number(to) };
}

/** A node's counters and warnings, for the log and `/diagnostics`. */
export class Status {
  readonly #node: RosNode;
  readonly #writers: ((message: DiagnosticArrayMsg) => void)[];
  /** Tells this process's totals from those before a restart. */
  readonly #instance = randomUUID();
  readonly #counts = new Map<string, number>();
  readonly #warnedMs = new Map<string, number>();
  #twinHeardMs = Number.NEGATIVE_INFINITY;
  #last = { frames: 0, timeMs: performance.now() };

  constructor(node: RosNode) {
    this.#node = node;
    this.#writers = [node.writer(hostTopics.status), node.writer(hostTopics.diagnostics)];
    node.read({ name: hostTopics.status.name, type: DiagnosticArrayMsg }, ({ status: [other] }) => {
      if (other?.name !== node.name || other.hardware_id === this.#instance) return;
      this.#twinHeardMs = performance.now();
      this.log(
        "error",
        `two nodes are named ${node.name}, so both ignore their input. Give each robot its own robot_id`,
      );
    });
  }

  /** Whether another live process has this node's name. The two then share their topics, and would mix two robots' maps. */
  get hasTwin(): boolean {
    return performance.now() - this.#twinHeardMs < TWIN_SILENCE_MS;
  }

  count(name: string, amount: number = 1): void {
    this.#counts.set(name, (this.#counts.get(name) ?? 0) + amount);
  }

  log(level: LogLevel, text: string): void {
    if (level === "info") return this.#node.log(level, text);
    if (this.#warnedMs.has(text) || this.#warnedMs.size >= MAX_WARNINGS) return;
    this.#warnedMs.set(text, performance.now());
    this.#node.log(level, text);
  }

  /** `waits` are what keeps the node from working. */
  publish(waits: readonly string[]): void {
    for (const [text, timeMs] of this.#warnedMs)
      if (performance.now() - timeMs > WARNING_MS) this.#warnedMs.delete(text);
    for (const text of waits) this.log("warn", text);
    const problem = waits[0] ?? [...this.#warnedMs.keys()].findLast((text) => !text.startsWith(WAITING));
    const values = [...this.#counts, ...this.#rate()].map(([key, value]) => ({
      key,
      value: String(Number(value.toFixed(3))),
    }));
    const level = problem === undefined ? DiagnosticStatusMsg.OK : DiagnosticStatusMsg.WARN;
    const message = {
      header: { stamp: stampFromNs(this.#node.nowNs()), frame_id: "" },
      status: [{ level, name: this.#node.name, message: problem ?? "running", hardware_id: this.#instance, values }],
    };
    for (const write of this.#writers) write(message);
  }

  #rate(): [string, number][] {
    const [last, frames] = [this.#last, this.#counts.get("frames_in")];
    if (frames === undefined) return [];
    this.#last = { frames, timeMs: performance.now() };
    return [[RATE_KEY, Number(((1000 * (frames - last.frames)) / (this.#last.timeMs - last.timeMs)).toFixed(1))]];
  }
}
