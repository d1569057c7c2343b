import { idOf, robotOf } from "../../base/keyframe-key.js";
import { secondsFromNs } from "../../base/time.js";
import { MalformedMessage } from "../../bus/codec.js";
import { MAX_ROBOTS } from "../../bus/link/limits.js";
import { type Link, openLink } from "../../bus/link/link.js";
import type { Bus } from "../../bus/port.js";
import { sightingFault } from "../../bus/sighting.js";
import { LaserGreetingMsg, LaserRequestMsg, LaserScansMsg, LaserSummaryMsg } from "../../generated/messages.js";
import { TOLERANCE } from "../../laser/compare.js";
import type { Tie } from "../../laser/logbook.js";
import type { Archive } from "./archive.js";
import { Exchange } from "./exchange.js";
import { type Glimpse, meetingFrom } from "./glimpses.js";
import { checkedKey, checkedPose, inflateScans, MAX_REACH_M } from "./messages.js";

export interface RendezvousEvents {
  /** Checks a meeting by its scans and, if they agree, puts it into the archive. */
  judge(candidate: Tie, tolerance: number): boolean;
  /** An exchange has ended. */
  onExchanged(): void;
}

const GREETING_PAUSE_S = 1;
/** For this long after a meeting, the two still pass on what other meetings bring. */
const CONTACT_S = 30;
const KEPT_GLIMPSES = 100;
const KEPT_GREETINGS = 10;

interface Teammate {
  exchange: Exchange;
  ours: Glimpse[];
  theirs: Glimpse[];
  /** A meeting that waits for the teammate's scans. */
  candidate?: Tie;
  /** New scans have come since its last summary. */
  broughtNews?: boolean;
  greetedS: number;
  metS: number;
  /** Sighted at range 0: the two are neighbouring parts of one recording, and so never part. */
  adjoins?: boolean;
}

/**
 * The talk at a rendezvous. The robot with the higher id greets. The other, if it saw the greeter too, requests its
 * scans, judges the meeting by them, and gives its own in return.
 */
export class Rendezvous {
  readonly #bus: Bus;
  readonly #archive: Archive;
  readonly #events: RendezvousEvents;
  readonly #link: Link;
  readonly #teammates = new Map<number, Teammate>();

  constructor(bus: Bus, archive: Archive, events: RendezvousEvents) {
    [this.#bus, this.#archive, this.#events] = [bus, archive, events];
    this.#link = openLink(bus, "laser", [LaserGreetingMsg, LaserRequestMsg, LaserScansMsg, LaserSummaryMsg]);
    this.#link.on(LaserGreetingMsg, (from, greeting) => this.#hearGreeting(from, greeting));
    this.#link.on(LaserRequestMsg, (from, { ends }) => {
      this.#teammate(from).exchange.hear(ends);
      this.#teammate(from).exchange.give();
    });
    this.#link.on(LaserScansMsg, (from, scans) => {
      if (archive.addReceived(inflateScans(scans))) this.#teammate(from).broughtNews = true;
    });
    this.#link.on(LaserSummaryMsg, (from, summary) => this.#hearSummary(from, summary));
    this.#link.onPeer((robot, change) => {
      if (change !== "restarted") return;
      const exchange = new Exchange(this.#link, robot, archive.logbook);
      Object.assign(this.#teammate(robot), { exchange, candidate: undefined, metS: -Infinity });
    });
  }

  glimpse(glimpse: Glimpse): void {
    const { sighting, node, nodeFromBase } = glimpse;
    if (!this.#mayBeLaserRobot(sighting.target) || sighting.range_m > MAX_REACH_M / 2) return;
    const teammate = this.#teammate(sighting.target);
    teammate.adjoins = sighting.range_m === 0;
    if (this.#hasJustMet(teammate)) return;
    if (sighting.target > this.#bus.robot) {
      teammate.ours = [...teammate.ours.slice(1 - KEPT_GLIMPSES), glimpse];
      this.#pair(teammate);
    } else if (this.#nowS() - teammate.greetedS >= GREETING_PAUSE_S) {
      teammate.greetedS = this.#nowS();
      const node_from_base = Float32Array.from(nodeFromBase.toVector());
      this.#link.send(sighting.target, LaserGreetingMsg, { sighting, node: idOf(node), node_from_base });
    }
  }

  /** The input has ended. */
  finish(): void {
    for (const teammate of this.#teammates.values()) if (this.#isInContact(teammate)) teammate.exchange.give();
  }

  #hearGreeting(from: number, { sighting, node, node_from_base }: LaserGreetingMsg): void {
    if (
      sightingFault(sighting) ||
      sighting.range_m > MAX_REACH_M / 2 ||
      sighting.target !== this.#bus.robot ||
      node.robot !== from
    )
      throw new MalformedMessage("a greeting holds no usable sighting of this robot by its sender");
    const teammate = this.#teammate(from);
    if (this.#hasJustMet(teammate)) return;
    const glimpse = {
      sighting,
      node: checkedKey(node),
      nodeFromBase: checkedPose(node_from_base),
      heardNs: this.#bus.nowNs(),
    };
    teammate.theirs = [...teammate.theirs.slice(1 - KEPT_GREETINGS), glimpse];
    this.#pair(teammate);
  }

  #pair(teammate: Teammate): void {
    if (teammate.candidate) return;
    const candidate = teammate.theirs.map((theirs) => meetingFrom(teammate.ours, theirs)).findLast(Boolean);
    if (!candidate) return;
    teammate.theirs = [];
    if (teammate.exchange.request()) teammate.candidate = candidate;
  }

  #hearSummary(from: number, { ends, meetings }: LaserSummaryMsg): void {
    const { logbook } = this.#archive;
    const teammate = this.#teammate(from);
    const before = logbook.meetings().length;
    for (const meeting of meetings) this.#archive.addMeeting(meeting);
    teammate.exchange.hear(ends, logbook.meetings().slice(before));
    const accepted = this.#judgeCandidate(teammate);
    const news = logbook.meetings().slice(before);
    if (news.some((meeting) => isBetween(meeting, from, this.#bus.robot)))
      Object.assign(teammate, { metS: this.#nowS(), ours: [], theirs: [] });
    if (accepted) teammate.exchange.give();
    if (news.length > 0 || teammate.broughtNews) this.#passOn(teammate);
    this.#events.onExchanged();
  }

  #judgeCandidate(teammate: Teammate): boolean {
    const { candidate, adjoins } = teammate;
    const { logbook } = this.#archive;
    teammate.candidate = undefined;
    if (!candidate || !logbook.has(candidate.first) || !logbook.has(candidate.second)) return false;
    return this.#events.judge(candidate, adjoins ? TOLERANCE.join : TOLERANCE.sighting);
  }

  #passOn(source: Teammate): void {
    source.broughtNews = false;
    for (const other of this.#teammates.values())
      if (other !== source && this.#isInContact(other)) other.exchange.give();
  }

  #isInContact({ metS, adjoins }: Teammate): boolean {
    return adjoins ? metS > -Infinity : this.#nowS() - metS <= CONTACT_S;
  }

  /** A robot may be seen before its heartbeat is heard. */
  #mayBeLaserRobot(robot: number): boolean {
    const sensor = this.#link.members().find((member) => member.robot === robot)?.sensor ?? "laser";
    return sensor === "laser" && robot < (this.#bus.parameters.team.size || MAX_ROBOTS);
  }

  #hasJustMet({ metS }: Teammate): boolean {
    return this.#nowS() - metS < this.#bus.parameters.laser.meetingGapS;
  }

  #nowS(): number {
    return secondsFromNs(this.#bus.nowNs());
  }

  #teammate(robot: number): Teammate {
    const teammate = this.#teammates.get(robot) ?? {
      exchange: new Exchange(this.#link, robot, this.#archive.logbook),
      ours: [],
      theirs: [],
      greetedS: -Infinity,
      metS: -Infinity,
    };
    this.#teammates.set(robot, teammate);
    return teammate;
  }
}

function isBetween({ first, second }: Tie, ...robots: number[]): boolean {
  return robots.every((robot) => robot === robotOf(first) || robot === robotOf(second));
}
