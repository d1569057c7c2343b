import { idOf, type KeyframeKey, keyOf } from "../../base/keyframe-key.js";
import { secondsFromNs } from "../../base/time.js";
import { MalformedMessage } from "../../bus/codec.js";
import { nsFromStamp, poseToMsg } from "../../bus/convert.js";
import { MAX_ROBOTS } from "../../bus/link/limits.js";
import type { Link } from "../../bus/link/link.js";
import type { Bus } from "../../bus/port.js";
import { sightingFault, sightingFromMsg } from "../../bus/sighting.js";
import { sensorTopics, topics } from "../../bus/topics.js";
import { rendezvous, type TiedSighting } from "../../events/rendezvous.js";
import { ConstraintMsg, GlimpseMsg, SightingMsg } from "../../generated/messages.js";
import { Pose } from "../../geometry/pose.js";
import { nearestInTime, type OnPath, type PathPoint } from "../intake/on-path.js";
import { Reporter } from "../intake/reporter.js";

/** Two sightings are of one moment if their stamps are this near or, where the clocks differ, their arrivals. */
const SAME_MOMENT_S = 0.15;
/** Stamps further apart than this are taken to be of different clocks. */
const OTHER_CLOCK_S = 60;
/** A robot tells a teammate of one sighting in this time. */
const TELL_EVERY_S = 2;
/** Two robots that stay in sight get one constraint in this time. */
const MEET_EVERY_S = 5;
const KEPT = 100;

interface Glimpse extends TiedSighting {
  readonly node: KeyframeKey;
  readonly stampNs: bigint;
  /** On this robot's bus clock. */
  readonly heardS: number;
}

interface Pairing {
  ours: Glimpse[];
  theirs: Glimpse[];
  lastS: number;
}

export interface MeetingPorts {
  readonly path: OnPath;
  readonly link: Link;
  nodeFromBase(point: PathPoint): Pose;
  /** False for a teammate whose sightings the suite handles itself. */
  isOurs(robot: number): boolean;
}

/** Turns two robots' sightings of each other into a constraint. The one with the higher id tells; the other pairs them. */
export class Meetings {
  readonly #bus: Bus;
  readonly #ports: MeetingPorts;
  readonly #reporter: Reporter;
  readonly #pairings = new Map<number, Pairing>();

  constructor(bus: Bus, ports: MeetingPorts) {
    this.#bus = bus;
    this.#ports = ports;
    this.#reporter = new Reporter(bus);
    bus.subscribe(sensorTopics.sighting, (sighting) => this.#see(sighting));
    ports.link.on(GlimpseMsg, (from, glimpse) => this.#hear(from, glimpse));
  }

  #see(message: SightingMsg): void {
    const { kind, target } = message;
    if (kind === SightingMsg.LANDMARK || !this.#ports.isOurs(target)) return;
    const fault =
      target === this.#bus.robot || target >= MAX_ROBOTS ? "its target is no teammate" : sightingFault(message);
    if (fault) return this.#ignore(fault);
    const [stampNs, heardS] = [nsFromStamp(message.stamp), this.#nowS()];
    this.#ports.path.locate(stampNs, (point) => {
      if (!point) return this.#ignore("no tracked frame is near it in time");
      const glimpse = {
        sighting: sightingFromMsg(message),
        node: point.node,
        nodeFromBase: this.#ports.nodeFromBase(point),
        stampNs,
        heardS,
      };
      if (target < this.#bus.robot) return this.#tell(target, message, glimpse);
      const pairing = this.#pairing(target);
      pairing.ours = [...pairing.ours.slice(1 - KEPT), glimpse];
      this.#pair(pairing);
    });
  }

  #tell(robot: number, sighting: SightingMsg, { node, nodeFromBase, heardS }: Glimpse): void {
    const pairing = this.#pairing(robot);
    if (heardS - pairing.lastS < TELL_EVERY_S) return;
    pairing.lastS = heardS;
    const message = {
      sighting,
      node: idOf(node),
      node_from_base: Float32Array.from(nodeFromBase.toVector()),
      age_s: this.#nowS() - heardS,
    };
    this.#ports.link.send(robot, GlimpseMsg, message);
  }

  #hear(from: number, { sighting, node, node_from_base, age_s }: GlimpseMsg): void {
    const fault =
      node.robot !== from || sighting.target !== this.#bus.robot ? "it is about other robots" : sightingFault(sighting);
    if (fault) throw new MalformedMessage(`a sighting cannot be used: ${fault}`);
    const pairing = this.#pairing(from);
    const tied = { sighting: sightingFromMsg(sighting), nodeFromBase: Pose.fromVector(node_from_base) };
    pairing.theirs = [
      ...pairing.theirs.slice(1 - KEPT),
      { ...tied, node: keyOf(node), stampNs: nsFromStamp(sighting.stamp), heardS: this.#nowS() - age_s },
    ];
    this.#pair(pairing);
  }

  #pair(pairing: Pairing): void {
    pairing.theirs = pairing.theirs.filter((theirs) => {
      const ours = nearestInTime(pairing.ours, (one) => offsetS(one, theirs), SAME_MOMENT_S);
      if (ours && ours.heardS - pairing.lastS >= MEET_EVERY_S && this.#meet(ours, theirs)) pairing.lastS = ours.heardS;
      return !ours;
    });
  }

  #meet(ours: Glimpse, theirs: Glimpse): boolean {
    const meeting = rendezvous(ours, theirs);
    this.#bus.count(meeting ? "meetings" : "meetings_refused");
    if (!meeting) return false;
    const ends = { first: idOf(ours.node), second: idOf(theirs.node) };
    this.#bus.publish(topics.constraint, {
      kind: ConstraintMsg.SIGHTING,
      ...ends,
      first_from_second: poseToMsg(meeting.pose),
      covariance: meeting.covariance,
    });
    return true;
  }

  #pairing(robot: number): Pairing {
    const pairing = this.#pairings.get(robot) ?? { ours: [], theirs: [], lastS: Number.NEGATIVE_INFINITY };
    this.#pairings.set(robot, pairing);
    return pairing;
  }

  #ignore(reason: string): void {
    this.#reporter.drop("sightings_ignored", `ignored a sighting: ${reason}`);
  }

  #nowS(): number {
    return secondsFromNs(this.#bus.nowNs());
  }
}

function offsetS(ours: Glimpse, theirs: Glimpse): number {
  const [byStamp, byArrival] = [secondsFromNs(ours.stampNs - theirs.stampNs), ours.heardS - theirs.heardS];
  return Math.abs(byStamp - byArrival) < OTHER_CLOCK_S || Math.abs(byStamp) <= SAME_MOMENT_S ? byStamp : byArrival;
}
