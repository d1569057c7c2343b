import { idOf, type KeyframeKey, keyOf, MAX_KEYFRAMES_PER_RUN } from "../../base/keyframe-key.js";
import { SENSOR_KINDS } from "../../base/sensor-kind.js";
import { MalformedMessage } from "../../bus/codec.js";
import { type Link, openLink } from "../../bus/link/link.js";
import type { Bus, Journal } from "../../bus/port.js";
import { topics } from "../../bus/topics.js";
import { SubmapMsg, SubmapRequestMsg } from "../../generated/messages.js";
import type { Submap } from "../../submaps/submap.js";
import { submapFromMsg } from "./messages.js";

const MOST_SUBMAPS_PER_PEER = 10_000;
/** A peer that is far behind is fed in portions, so that the link's queue stays short. */
const PORTION_BYTES = 50_000;
const PORTION_S = 1;

export interface SubmapSink {
  /** From the store: it was matched in an earlier life. */
  restore(submap: Submap): void;
  take(submap: Submap): void;
}

/** Which of two robots matches their submaps, so that each travels one way only and the work is spread evenly. */
export function matcherOf(a: number, b: number): number {
  return (a + b) % 2 === 1 ? Math.min(a, b) : Math.max(a, b);
}

/** Gets each submap to the sink once: the robot's own, and those of the peers for which it matches. */
export class Exchange {
  readonly #bus: Bus;
  readonly #sink: SubmapSink;
  readonly #link: Link;
  readonly #journal: Journal<SubmapMsg>;
  /** By robot: the journal's position of each submap. */
  readonly #held = new Map<number, Map<KeyframeKey, number>>();
  /** By peer: the positions of the own submaps that it lacks. */
  readonly #due = new Map<number, number[]>();
  readonly #greeted = new Set<number>();
  #cancelFeed = (): void => {};

  constructor(bus: Bus, sink: SubmapSink) {
    this.#bus = bus;
    this.#sink = sink;
    this.#journal = bus.journal("submaps", SubmapMsg);
    for (const [position, message] of this.#journal.entries()) {
      this.#heldOf(message.id.robot).set(keyOf(message.id), position);
      sink.restore(submapFromMsg(message));
    }
    this.#link = openLink(bus, "submaps", [SubmapMsg, SubmapRequestMsg]);
    this.#link.on(SubmapMsg, (from, message) => {
      if (message.id.robot !== from) throw new MalformedMessage("a submap names another robot");
      if (this.#heldOf(from).size >= MOST_SUBMAPS_PER_PEER) throw new MalformedMessage("too many submaps");
      if (this.#keep(message) !== undefined) bus.count("submaps_received");
    });
    this.#link.on(SubmapRequestMsg, (from, request) => this.#serve(from, request));
    this.#link.onPeer(() => this.#feed());
    bus.subscribe(topics.roster, ({ members }) => {
      const peers = members.filter(({ sensor, compatible }) => compatible && SENSOR_KINDS[sensor] === "aerial-ground");
      for (const { robot } of peers) if (robot !== bus.robot && !this.#greeted.has(robot)) this.#request(robot, true);
    });
  }

  share(message: SubmapMsg): void {
    const position = this.#keep(message);
    if (position === undefined) return;
    for (const positions of this.#due.values()) positions.push(position);
    this.#feed();
  }

  /** It is stored only after it was matched, so that a node that dies meanwhile gets it again. */
  #keep(message: SubmapMsg): number | undefined {
    const submap = submapFromMsg(message);
    const held = this.#heldOf(submap.id.robot);
    if (held.has(keyOf(submap.id))) return undefined;
    this.#sink.take(submap);
    const position = this.#journal.append(message);
    held.set(keyOf(submap.id), position);
    return position;
  }

  #request(robot: number, isGreeting: boolean): void {
    this.#greeted.add(robot);
    const held = Array.from(this.#heldOf(robot).keys(), idOf);
    this.#link.send(robot, SubmapRequestMsg, { held, wants_request: isGreeting });
  }

  #serve(from: number, { held, wants_request }: SubmapRequestMsg): void {
    if (held.some(({ index }) => index >= MAX_KEYFRAMES_PER_RUN))
      throw new MalformedMessage("an index is out of range");
    if (matcherOf(from, this.#bus.robot) !== from) return wants_request ? this.#request(from, false) : undefined;
    // A mere answer may be older than what has been sent since.
    if (!wants_request && this.#due.has(from)) return;
    const known = new Set(held.map(keyOf));
    const lacking = [...this.#heldOf(this.#bus.robot)].filter(([key]) => !known.has(key));
    this.#due.set(
      from,
      lacking.map(([, position]) => position),
    );
    this.#feed();
  }

  #feed(): void {
    for (const [robot, positions] of this.#due) {
      while (positions.length > 0 && this.#link.pendingBytes(robot) < PORTION_BYTES) {
        const message = this.#journal.read(positions.shift() as number);
        if (message) this.#link.send(robot, SubmapMsg, message);
      }
    }
    this.#cancelFeed();
    const isWaiting = [...this.#due].some(
      ([robot, positions]) => positions.length > 0 && this.#link.isReachable(robot),
    );
    if (isWaiting) this.#cancelFeed = this.#bus.after(PORTION_S, () => this.#feed());
  }

  #heldOf(robot: number): Map<KeyframeKey, number> {
    if (!this.#held.has(robot)) this.#held.set(robot, new Map());
    return this.#held.get(robot) as Map<KeyframeKey, number>;
  }
}
