import { SENSOR_KINDS } from "../../base/sensor-kind.js";
import { MalformedMessage } from "../../bus/codec.js";
import { type Link, openLink } from "../../bus/link/link.js";
import type { Bus, Journal } from "../../bus/port.js";
import { topics } from "../../bus/topics.js";
import { MonoRecordMsg, MonoRequestMsg, MonoStretchMsg } from "../../generated/messages.js";
import type { Stretch } from "../../mono/stretch.js";
import { stretchFromMsg } from "./messages.js";

const MOST_RUNS = 64;
/** Bounds what one peer can make this vehicle keep. */
const MOST_STRETCHES_PER_PEER = 100_000;
/** A peer that is far behind is fed in portions, so that the link's queue stays short. */
const MOST_PENDING_BYTES = 50_000;
const FEED_AGAIN_S = 1;

/** Where this vehicle is in sending its own stretches to one peer. */
interface Reader {
  cursor: number;
  readonly next: Map<number, number>;
}

/**
 * Gets every stretch of every vehicle to `onStretch` once and in order (section III-B). The link repeats what the
 * radio loses. The indices cover what it cannot: a vehicle that joins late, or a node that restarts on either side.
 */
export class Exchange {
  readonly #bus: Bus;
  readonly #link: Link;
  readonly #journal: Journal<MonoRecordMsg>;
  readonly #onStretch: (stretch: Stretch) => void;
  /** By robot and run, the index that is awaited. */
  readonly #next = new Map<number, Map<number, number>>();
  /** By robot, the number of its stretches. */
  readonly #held = new Map<number, number>();
  readonly #own: { position: number; run: number; index: number }[] = [];
  readonly #readers = new Map<number, Reader>();
  readonly #asked = new Set<number>();
  #isFeedDue = false;

  constructor(bus: Bus, onStretch: (stretch: Stretch) => void) {
    this.#bus = bus;
    this.#onStretch = onStretch;
    this.#journal = bus.journal("mono", MonoRecordMsg);
    this.#link = openLink(bus, "mono", [MonoStretchMsg, MonoRequestMsg]);
    this.#link.on(MonoStretchMsg, (from, message) => this.#receive(from, message));
    this.#link.on(MonoRequestMsg, (from, request) => this.#serve(from, request));
    this.#link.onPeer((robot) => this.#feed(robot));
    bus.subscribe(topics.roster, ({ members }) => {
      for (const { robot, sensor, compatible } of members) {
        const isNew = compatible && SENSOR_KINDS[sensor] === "mono" && !this.#asked.has(robot);
        if (isNew) this.#request(robot, true);
      }
    });
  }

  /** Goes through the store: first all that was spent, then the stretches. */
  replay(onSpent: (run: number, indices: Uint32Array) => void): void {
    for (const [, { spent_run, spent }] of this.#journal.entries()) onSpent(spent_run, spent);
    for (const [position, { robot, stretches }] of this.#journal.entries()) {
      for (const message of stretches) this.#take(stretchFromMsg(robot, message), position);
    }
  }

  share(message: MonoStretchMsg): void {
    if (message.index < (this.#runsOf(this.#bus.robot).get(message.run) ?? 0)) return;
    this.#keep(this.#bus.robot, message);
    for (const robot of this.#readers.keys()) this.#feed(robot);
  }

  noteSpent(run: number, indices: readonly number[]): void {
    this.#journal.append({ robot: this.#bus.robot, stretches: [], spent_run: run, spent: Uint32Array.from(indices) });
  }

  #receive(from: number, message: MonoStretchMsg): void {
    const runs = this.#runsOf(from);
    if (!runs.has(message.run) && runs.size >= MOST_RUNS) throw new MalformedMessage(`more than ${MOST_RUNS} runs`);
    const next = runs.get(message.run) ?? 0;
    // One that comes early was queued for this node's earlier life; its request at the start brings it again.
    if (message.index < next || message.follows > next) return this.#bus.count("stretches_ignored");
    if ((this.#held.get(from) ?? 0) >= MOST_STRETCHES_PER_PEER) throw new MalformedMessage("too many stretches");
    this.#keep(from, message);
    this.#bus.count("landmarks_received", message.landmarks.length);
  }

  #keep(robot: number, message: MonoStretchMsg): void {
    const stretch = stretchFromMsg(robot, message);
    this.#take(stretch, this.#journal.append({ robot, stretches: [message], spent_run: 0, spent: new Uint32Array() }));
  }

  #take(stretch: Stretch, position: number): void {
    const { robot, run, index } = stretch.id;
    this.#runsOf(robot).set(run, index + 1);
    this.#held.set(robot, (this.#held.get(robot) ?? 0) + 1);
    if (robot === this.#bus.robot) this.#own.push({ position, run, index });
    this.#onStretch(stretch);
  }

  #request(robot: number, wantsRequest: boolean): void {
    const runs = this.#runsOf(robot);
    this.#asked.add(robot);
    this.#link.send(robot, MonoRequestMsg, {
      runs: Uint16Array.from(runs.keys()),
      next: Uint32Array.from(runs.values()),
      wants_request: wantsRequest,
    });
  }

  #serve(from: number, { runs, next, wants_request }: MonoRequestMsg): void {
    if (runs.length !== next.length || runs.length > MOST_RUNS)
      throw new MalformedMessage("a request's lists are wrong");
    // A mere answer may be older than what has been sent since.
    if (wants_request || !this.#readers.has(from)) {
      this.#readers.set(from, { cursor: 0, next: new Map(Array.from(runs, (run, i) => [run, next[i]])) });
    }
    if (wants_request) this.#request(from, !this.#asked.has(from));
    this.#feed(from);
  }

  #feed(robot: number): void {
    const reader = this.#readers.get(robot);
    for (; reader && reader.cursor < this.#own.length; reader.cursor++) {
      if (this.#link.pendingBytes(robot) > MOST_PENDING_BYTES) return this.#feedLater(robot);
      const { position, run, index } = this.#own[reader.cursor];
      const next = reader.next.get(run) ?? 0;
      const message = index >= next && this.#journal.read(position)?.stretches[0];
      if (!message) continue;
      this.#link.send(robot, MonoStretchMsg, { ...message, follows: next });
      reader.next.set(run, index + 1);
    }
  }

  #feedLater(robot: number): void {
    if (this.#isFeedDue || !this.#link.isReachable(robot)) return;
    this.#isFeedDue = true;
    this.#bus.after(FEED_AGAIN_S, () => {
      this.#isFeedDue = false;
      for (const waiting of this.#readers.keys()) this.#feed(waiting);
    });
  }

  #runsOf(robot: number): Map<number, number> {
    const runs = this.#next.get(robot) ?? new Map<number, number>();
    this.#next.set(robot, runs);
    return runs;
  }
}
