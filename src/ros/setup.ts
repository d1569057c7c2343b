import { z } from "zod";
import { InputError } from "../base/input-error.js";
import { SENSOR_KINDS, type SensorKind } from "../base/sensor-kind.js";
import { MAX_ROBOTS } from "../bus/link/limits.js";
import { parseRosArguments, type RosArguments } from "../bus/ros/arguments.js";
import type { RosNode } from "../bus/ros/ros-node.js";
import { robotNamespace, robotOfName } from "../bus/ros/topics.js";
import { describeParameters, type ParameterDescription } from "../config/describe.js";
import { parseAssignment, readSettings } from "../config/load.js";
import { camelCase } from "../config/names.js";
import { type Parameters, parameterSchema } from "../config/parameters.js";
import { resolveParameters, type Settings } from "../config/resolve.js";

const whole = (least: number, most: number): z.ZodCoercedNumber<unknown> =>
  z.coerce.number<unknown>().int().min(least).max(most);

/** What the `covey` command takes as arguments and flags, a node takes as these parameters. */
const optionSchema = z.object({
  robot_id: whole(0, MAX_ROBOTS - 1)
    .optional()
    .describe("This robot's number. By default that of the namespace /robot_K, or 0."),
  sensor: z.enum(SENSOR_KINDS).optional().describe("The kind of sensor. By default from team.sensors, or stereo."),
  config: z.string().default("").describe("A YAML file of parameters, or the name of one in Covey's config folder."),
  out: z.coerce.string<unknown>().default("").describe("display, viewer: the folder for the result."),
  host: z.string().default("127.0.0.1").describe("viewer: the address on which the live view is served."),
  port: whole(0, 65535)
    .optional()
    .describe("viewer: its port; by default that of `covey run --live`, and 0 takes a free one."),
  dataset: z.coerce
    .string<unknown>()
    .default("")
    .describe("player: a folder, bag or log, or several with commas between."),
  calibration: z.string().default("").describe("A calibration file, for cameras or an input without CameraInfo."),
  left: z.string().optional().describe("player: the left camera's topic or folder in the input."),
  right: z.string().optional().describe("player: the right camera's."),
  robots: whole(1, MAX_ROBOTS).optional().describe("player: the number of robots among which one input is split."),
  overlap: whole(0, 2 ** 31)
    .default(3)
    .describe("player: the frames that neighbours in a split share."),
  rate: z.coerce.number<unknown>().positive().default(1).describe("player: the speed; 1 is real time."),
  wait: z
    .union([z.boolean(), z.stringbool()])
    .default(true)
    .describe("player: slow down when a robot falls behind, so that it drops no frame."),
});

export type Options = z.infer<typeof optionSchema>;

/** How one process is to run, from its command line. */
export interface Setup {
  readonly name: string;
  readonly namespace: string;
  /** For rcl. */
  readonly rosArguments: string[];
  readonly robot: number;
  readonly options: Options;
  readonly parameters: Parameters;
  /** Names that mean nothing to Covey. A file that is shared with other nodes may hold such. */
  readonly ignored: string[];
}

type Given = ReturnType<RosArguments["parametersFor"]>;

/** A node of one robot runs in `/robot_K` unless it is told otherwise; one of the whole team runs in `/`. */
export function readSetup(executable: string, argv: readonly string[], scope: "robot" | "team"): Setup {
  const parsed = parseRosArguments(argv);
  const name = parsed.name ?? executable;
  const givenIn = (namespace: string): Given => parsed.parametersFor(`${namespace.replace(/\/$/, "")}/${name}`);
  const robot = readOptions(givenIn(parsed.namespace ?? "")).robot_id ?? robotOfName(parsed.namespace ?? "") ?? 0;
  const namespace = parsed.namespace ?? (scope === "robot" ? robotNamespace(robot) : "/");
  const given = givenIn(namespace);
  const options = readOptions(given);
  const isOurs = (key: string): boolean => Object.hasOwn(parameterSchema.shape, key.split(".")[0]);
  const settings = [...given]
    .filter(([key]) => isOurs(key))
    .map(([key, one]): Settings => ("text" in one ? parseAssignment(`${key}=${one.text}`) : { [key]: one.value }));
  const parameters = resolveParameters(options.config ? readSettings(options.config) : {}, ...settings);
  const { size } = parameters.team;
  if (size > 0 && robot >= size)
    throw new InputError(`robot_id is ${robot}, but a team of ${size} has the robots 0 to ${size - 1}`);
  const simTime = given.has("use_sim_time")
    ? ["--ros-args", "-p", `use_sim_time:=${rawValue(given, "use_sim_time")}`]
    : [];
  const isKnown = (key: string): boolean =>
    isOurs(key) || Object.hasOwn(optionSchema.shape, key) || key === "use_sim_time";
  const ignored = [...given.keys()].filter((key) => !isKnown(key));
  return { name, namespace, rosArguments: [...parsed.rest, ...simTime], robot, options, parameters, ignored };
}

export function sensorOf(robot: number, { team }: Parameters): SensorKind | undefined {
  return team.sensors[team.sensors.length === 1 ? 0 : robot];
}

/** Lets `ros2 param` read what the node runs with. */
export function showSetup(node: RosNode, { options, parameters, robot, ignored }: Setup): void {
  for (const [name, value] of Object.entries({ ...options, robot_id: robot })) {
    const { description = "" } = optionSchema.shape[name as keyof Options];
    const type = name !== "rate" && typeof value === "number" ? "integer" : typeof value;
    if (value !== undefined)
      node.showParameter({ name, description, type: type as ParameterDescription["type"] }, value);
  }
  for (const description of describeParameters()) {
    const path = description.name.split(".").map(camelCase);
    const value = path.reduce<unknown>((group, key) => (group as Settings | undefined)?.[key], parameters);
    if (value !== undefined && path[0] !== "network") node.showParameter(description, value);
  }
  if (ignored.length > 0) node.log("warn", `these parameters are not Covey's, and are ignored: ${ignored.join(", ")}`);
}

function rawValue(given: Given, name: string): unknown {
  const one = given.get(name);
  return one && ("text" in one ? one.text : one.value);
}

function readOptions(given: Given): Options {
  const result = optionSchema.safeParse(
    Object.fromEntries([...given.keys()].map((key) => [key, rawValue(given, key)])),
  );
  if (result.success) return result.data;
  const [{ path, message }] = result.error.issues;
  throw new InputError(`parameter "${String(path[0])}" is "${rawValue(given, String(path[0]))}": ${message}`);
}
