import type { Worker } from "node:worker_threads";
import { InputError } from "../../base/input-error.js";
import type { HeaderMsg } from "../../generated/messages.js";
import { stampFromNs } from "../convert.js";
import type { Channel } from "../port.js";
import { sensorTopics } from "../topics.js";
import { FrameGate, peekStampNs } from "./frame-gate.js";
import { Outlet } from "./outlet.js";
import { RadioChannel } from "./radio.js";
import { qosOf, type RosNode } from "./ros-node.js";
import { isFrameTopic, isSensorTopic, SensorInputs } from "./sensor-inputs.js";
import { Status, trafficKey } from "./status.js";
import type { FromWorker, Request, TopicName, ToWorker } from "./thread-messages.js";
import { hostTopics } from "./topics.js";

const POLL_MS = 500;
const STATUS_MS = 1000;
/** Discovery is over by then, so a silent sensor is worth a warning. */
const SENSOR_PATIENCE_MS = 2500;
/** Bounds the memory that a node that falls behind can take, for each topic or channel. */
const MAX_BACKLOG = 2000;
/** The history of every publisher on a topic must fit the subscription's queue. */
const MIN_DEPTH = 200;

type Handled = Extract<FromWorker, { kind: "handled" }>;

/** The main thread's half of the ROS 2 bus: it moves bytes between DDS and the worker, and never waits for either. */
export class Host {
  /** Rejects if the node refuses its parameters or fails. */
  readonly started: Promise<void>;
  readonly #node: RosNode;
  readonly #worker: Worker;
  readonly #robot: number;
  readonly #status: Status;
  readonly #sensors: SensorInputs;
  readonly #gate = new FrameGate();
  readonly #outlets = new Map<string, { outlet: Outlet; listened: boolean }>();
  readonly #channels = new Map<Channel, RadioChannel>();
  readonly #tickets = new Map<number, (handled: Handled) => void>();
  readonly #backlogs = new Map<string, number>();
  #nextTicket = 0;
  #frameDone?: (header: HeaderMsg) => void;

  /** A node that `needsSensors` warns of each that stays silent; for another they are optional. */
  constructor(node: RosNode, worker: Worker, robot: number, needsSensors: boolean) {
    this.#node = node;
    this.#worker = worker;
    this.#robot = robot;
    this.#status = new Status(node);
    this.#sensors = new SensorInputs(node);
    this.started = new Promise((resolve, reject) => {
      worker.on("message", (message: FromWorker) => {
        if (message.kind === "refused") reject(new InputError(message.problem));
        else if (message.kind === "started") resolve(this.#watch(needsSensors));
        else this.#obey(message);
      });
    });
  }

  /** Resolves once the node has done it, after all that it was given before. */
  request(request: Request): Promise<string> {
    return new Promise((resolve, reject) => {
      const ticket = this.#ticket(({ answer = "", problem }) =>
        problem ? reject(new Error(problem)) : resolve(answer),
      );
      this.#post({ kind: "request", ticket, request });
    });
  }

  #watch(needsSensors: boolean): void {
    const sinceMs = performance.now();
    setInterval(() => this.#poll(), POLL_MS);
    setInterval(() => {
      const isDue = needsSensors && performance.now() - sinceMs > SENSOR_PATIENCE_MS;
      this.#status.publish(isDue ? this.#sensors.missing() : []);
    }, STATUS_MS);
  }

  #poll(): void {
    this.#sensors.adapt();
    const names = this.#channels.size > 0 ? this.#node.topics().map(({ name }) => name) : [];
    for (const channel of this.#channels.values()) channel.discover(names);
    for (const [topic, entry] of this.#outlets) {
      if (entry.listened === entry.outlet.hasListeners) continue;
      entry.listened = !entry.listened;
      this.#post({ kind: "listeners", topic, any: entry.listened });
    }
  }

  #obey(message: Exclude<FromWorker, { kind: "started" | "refused" }>): void {
    switch (message.kind) {
      case "advertise":
        this.#outlets.set(message.topic.name, { outlet: new Outlet(this.#node, message.topic), listened: false });
        return;
      case "publish":
        return this.#outlets.get(message.topic)?.outlet.publish(message.cdr);
      case "subscribe":
        return this.#subscribe(message.topic);
      case "listen":
        return this.#listen(message.channel);
      case "transmit":
        if (message.to === undefined) return this.#channel(message.channel).broadcast(message.cdr);
        return this.#channel(message.channel).transmit(message.to, message.cdr);
      case "counts":
        for (const [name, amount] of message.counts) this.#status.count(name, amount);
        return;
      case "log":
        return this.#status.log(message.level, message.text);
      case "handled":
        this.#tickets.get(message.ticket)?.(message);
        this.#tickets.delete(message.ticket);
    }
  }

  #subscribe(topic: TopicName): void {
    const { name } = topic;
    const forward = (cdr: Uint8Array): void => {
      if (!this.#status.hasTwin) this.#enqueue(name, (ticket) => ({ kind: "message", ticket, topic: name, cdr }));
    };
    if (isFrameTopic(name)) {
      this.#frameDone ??= this.#node.writer(hostTopics.frameDone);
      for (const counter of ["frames_in", "frames_dropped"]) this.#status.count(counter, 0);
      this.#sensors.add(topic, (cdr) => this.#offerFrame(name, cdr));
    } else if (isSensorTopic(name)) {
      this.#sensors.add(topic, forward);
    } else {
      const qos = qosOf(topic);
      this.#node.subscribe(name, topic.type, { ...qos, depth: Math.max(qos.depth, MIN_DEPTH) }, forward);
    }
  }

  #offerFrame(topic: string, cdr: Uint8Array): void {
    if (this.#status.hasTwin) return;
    const stampNs = peekStampNs(cdr);
    if (stampNs === undefined) return this.#status.count("malformed_messages");
    const done = this.#gate.admit(topic, stampNs);
    const isSecondOfPair = topic.startsWith(sensorTopics.rightImage.name);
    if (!isSecondOfPair) this.#status.count(done ? "frames_in" : "frames_dropped");
    if (!done) return this.#status.log("warn", "frames come faster than this node works, so some are dropped");
    const ticket = this.#ticket(() => {
      done();
      this.#frameDone?.({ stamp: stampFromNs(stampNs), frame_id: "" });
    });
    this.#post({ kind: "message", ticket, topic, cdr });
  }

  #listen(channel: Channel): void {
    this.#channel(channel).listen((cdr) => {
      this.#status.count("bytes_received", cdr.length);
      this.#enqueue(`radio/${channel}`, (ticket) => ({ kind: "datagram", ticket, channel, cdr }));
    });
  }

  #channel(name: Channel): RadioChannel {
    let channel = this.#channels.get(name);
    if (!channel) {
      channel = new RadioChannel(this.#node, this.#robot, name, (to, bytes) => {
        this.#status.count("bytes_sent", bytes);
        this.#status.count(trafficKey(name, to), bytes);
        this.#status.count("datagrams_sent");
      });
      this.#channels.set(name, channel);
    }
    return channel;
  }

  #enqueue(source: string, message: (ticket: number) => ToWorker): void {
    const change = (by: number): unknown => this.#backlogs.set(source, (this.#backlogs.get(source) ?? 0) + by);
    if ((this.#backlogs.get(source) ?? 0) >= MAX_BACKLOG) {
      this.#status.count("messages_dropped");
      this.#status.log("warn", `this node is far behind on ${source}, so messages are dropped`);
      return;
    }
    change(1);
    this.#post(message(this.#ticket(() => change(-1))));
  }

  #ticket(onHandled: (handled: Handled) => void): number {
    this.#tickets.set(this.#nextTicket, onHandled);
    return this.#nextTicket++;
  }

  #post(message: ToWorker): void {
    this.#worker.postMessage(message);
  }
}
