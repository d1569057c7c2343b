import { InputError, messageOf } from "../../base/input-error.js";
import type { ParameterDescription } from "../../config/describe.js";
import { decode, encode, MalformedMessage } from "../codec.js";
import type { Cancel, Topic } from "../port.js";
import {
  BEST_EFFORT,
  KEEP_LAST,
  loadRcl,
  type Rcl,
  type RclEndpoint,
  type RclNode,
  RELIABLE,
  TRANSIENT_LOCAL,
  type TriggerResponse,
  VOLATILE,
} from "./rclnodejs.js";
import type { LogLevel } from "./thread-messages.js";

export interface Qos {
  readonly reliable: boolean;
  /** Transient-local. */
  readonly latched: boolean;
  readonly depth: number;
}

/** Another node's publisher or subscription. */
export interface Endpoint extends Omit<Qos, "depth"> {
  readonly node: string;
  readonly type: string;
}

export interface Publisher {
  readonly listeners: number;
  publish(cdr: Uint8Array): void;
}

const QUEUE_DEPTH = 100;
/** A new subscription waits for the executor to wake, so this is as long as making one can take. */
const SPIN_TIMEOUT_MS = 50;

/**
 * Cyclone DDS multicasts a topic that has several readers, which would put a robot's own keyframes on the radio.
 * Where there is no multicast at all, it finds only ten processes on a machine unless told otherwise.
 */
const CYCLONE_SETTINGS =
  "<General><AllowMulticast>spdp</AllowMulticast></General>" +
  "<Discovery><MaxAutoParticipantIndex>119</MaxAutoParticipantIndex></Discovery>";

export function qosOf({ history }: { history?: number }): Qos {
  return { reliable: true, latched: history !== undefined, depth: history ?? QUEUE_DEPTH };
}

/** A ROS 2 node that speaks raw CDR. It lives on the main thread: rclnodejs cannot spin in a worker. */
export class RosNode {
  readonly #rcl: Rcl;
  readonly #node: RclNode;

  private constructor(rcl: Rcl, node: RclNode) {
    this.#rcl = rcl;
    this.#node = node;
  }

  static async start(name: string, namespace: string, rosArguments: string[]): Promise<RosNode> {
    process.env.CYCLONEDDS_URI ??= CYCLONE_SETTINGS;
    const rcl = await loadRcl();
    rcl.removeSignalHandlers();
    try {
      await rcl.init(undefined, [name, ...rosArguments]);
      const node = new rcl.Node(name, namespace, undefined, { startTypeDescriptionService: false });
      node.spin(SPIN_TIMEOUT_MS);
      return new RosNode(rcl, node);
    } catch (error) {
      throw new InputError(`ROS 2 cannot start the node: ${messageOf(error)}`);
    }
  }

  /** With its namespace. */
  get name(): string {
    return `${this.#node.namespace().replace(/\/$/, "")}/${this.#node.name()}`;
  }

  /** ROS time, which follows `/clock` under `use_sim_time`. */
  nowNs(): bigint {
    return this.#node.getClock().now().nanoseconds;
  }

  log(level: LogLevel, text: string): void {
    this.#node.getLogger()[level](text.replace(/(?![\n\t])\p{Cc}/gu, "?"));
  }

  /** Shows a value to `ros2 param`, read-only. A list is shown as its JSON. */
  showParameter({ name, type, description }: Omit<ParameterDescription, "defaultValue">, value: unknown): void {
    const types = this.#rcl.ParameterType;
    const scalars: Record<string, number> = {
      boolean: types.PARAMETER_BOOL,
      integer: types.PARAMETER_INTEGER,
      number: types.PARAMETER_DOUBLE,
      string: types.PARAMETER_STRING,
    };
    const rosType = scalars[type] ?? types.PARAMETER_STRING;
    this.#node.declareParameter(
      new this.#rcl.Parameter(name, rosType, type in scalars ? value : JSON.stringify(value)),
      new this.#rcl.ParameterDescriptor(name, rosType, description, true),
    );
  }

  advertise(topic: string, type: string, qos: Qos): Publisher {
    const publisher = this.#node.createPublisher(typeClass(type), topic, { qos: this.#profile(qos) });
    return {
      get listeners(): number {
        return publisher.subscriptionCount;
      },
      publish: (cdr) => publisher.publish(Buffer.from(cdr.buffer, cdr.byteOffset, cdr.byteLength)),
    };
  }

  /** A function that encodes and publishes. */
  writer<T>(topic: Topic<T>): (message: T) => void {
    const publisher = this.advertise(topic.name, topic.type.name, qosOf(topic));
    return (message) => publisher.publish(encode(topic.type, message));
  }

  /** Subscribes and decodes, on this thread, so only for small messages. A malformed one is ignored. */
  read<T>(topic: Topic<T>, handler: (message: T) => void): void {
    this.subscribe(topic.name, topic.type.name, qosOf(topic), (cdr) => {
      try {
        handler(decode(topic.type, cdr));
      } catch (error) {
        if (!(error instanceof MalformedMessage)) throw error;
      }
    });
  }

  subscribe(topic: string, type: string, qos: Qos, handler: (cdr: Uint8Array) => void): Cancel {
    const options = { qos: this.#profile(qos), isRaw: true } as const;
    const subscription = this.#node.createSubscription(typeClass(type), topic, options, (bytes) => handler(bytes));
    return () => this.#node.destroySubscription(subscription);
  }

  /** A `std_srvs/Trigger` service. The answer is what `action` returns or throws. */
  serve(name: string, action: () => Promise<string>): void {
    this.#node.createService("std_srvs/srv/Trigger", name, () =>
      action().then(
        (message): TriggerResponse => ({ success: true, message }),
        (error): TriggerResponse => ({ success: false, message: messageOf(error) }),
      ),
    );
  }

  /** The absolute name, after remapping. */
  resolve(topic: string): string {
    return this.#node.resolveTopicName(topic);
  }

  topics(): { name: string; types: string[] }[] {
    return this.#node.getTopicNamesAndTypes();
  }

  /** `absolute` is not remapped again. */
  publishersOf(absolute: string): Endpoint[] {
    return this.#node.getPublishersInfoByTopic(absolute).map(endpointOf);
  }

  subscribersOf(absolute: string): Endpoint[] {
    return this.#node.getSubscriptionsInfoByTopic(absolute).map(endpointOf);
  }

  shutdown(): void {
    this.#rcl.shutdown();
  }

  #profile({ reliable, latched, depth }: Qos): object {
    return new this.#rcl.QoS(KEEP_LAST, depth, reliable ? RELIABLE : BEST_EFFORT, latched ? TRANSIENT_LOCAL : VOLATILE);
  }
}

function endpointOf({ node_name: node, topic_type: type, qos_profile: qos }: RclEndpoint): Endpoint {
  return { node, type, reliable: qos.reliability === RELIABLE, latched: qos.durability === TRANSIENT_LOCAL };
}

/** For raw messages rclnodejs asks a class only for its name, so none need be generated for ours. */
function typeClass(type: string): unknown {
  const [pkgName, subFolder, interfaceName] = type.split("/");
  return Object.assign(() => {}, { type: () => ({ pkgName, subFolder, interfaceName }) });
}
