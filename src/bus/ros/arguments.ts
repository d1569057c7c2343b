/**
 * Reads parameters from a ROS 2 command line. rclnodejs would do it, but it ignores a parameter file's entries
 * that name a namespace, and fails on lists of integers.
 */
import { readFileSync } from "node:fs";
import { parse } from "yaml";
import { InputError, messageOf } from "../../base/input-error.js";

export interface RosArguments {
  /** From `-r __node:=`. */
  readonly name?: string;
  /** From `-r __ns:=`. */
  readonly namespace?: string;
  /** All but the parameters, for rcl. */
  readonly rest: string[];
  /** By dotted name, for the node with this absolute name. A value from `-p` is still its text. */
  parametersFor(node: string): Map<string, { value: unknown } | { text: string }>;
}

type Source = { file: string } | { assignment: string };

export function parseRosArguments(argv: readonly string[]): RosArguments {
  const sources: Source[] = [];
  const rest: string[] = [];
  if (argv.length > 0 && argv[0] !== "--ros-args") {
    throw new InputError(`unexpected "${argv[0]}". Give parameters as: --ros-args -p name:=value`);
  }
  for (let i = 0; i < argv.length; i++) {
    if (["-p", "--param"].includes(argv[i])) sources.push({ assignment: argv[++i] ?? "" });
    else if (argv[i] === "--params-file") sources.push({ file: argv[++i] ?? "" });
    else rest.push(argv[i]);
  }
  const remapped = (key: string): string | undefined =>
    rest.find((argument) => argument.startsWith(`${key}:=`))?.slice(key.length + 2);
  return {
    name: remapped("__node") ?? remapped("__name"),
    namespace: remapped("__ns"),
    rest,
    parametersFor: (node) =>
      new Map(
        sources.flatMap((source): [string, { value: unknown } | { text: string }][] =>
          "file" in source
            ? readParameterFile(source.file, node).map(([name, value]) => [name, { value }])
            : readAssignment(source.assignment, node),
        ),
      ),
  };
}

function readAssignment(assignment: string, node: string): [string, { text: string }][] {
  const [, target, name, text] = /^(?:(\w+):)?([\w./]+):=(.*)$/s.exec(assignment) ?? [];
  if (name === undefined) throw new InputError(`-p takes name:=value, not "${assignment}"`);
  return target === undefined || node.endsWith(`/${target}`) ? [[name, { text }]] : [];
}

function readParameterFile(file: string, node: string): [string, unknown][] {
  let tree: unknown;
  try {
    tree = parse(readFileSync(file, "utf8"), { logLevel: "error" });
  } catch (error) {
    throw new InputError(`cannot read the parameter file: ${messageOf(error)}`, { file });
  }
  const sections = sectionsOf(tree, "");
  if (sections.length === 0) {
    throw new InputError("it has no `ros__parameters`. Give a Covey config file as -p config:=FILE", { file });
  }
  return sections.filter(([pattern]) => matches(pattern, node)).flatMap(([, values]) => flatten(values, ""));
}

function entriesOf(tree: unknown): [string, unknown][] {
  return typeof tree === "object" && tree !== null && !Array.isArray(tree) ? Object.entries(tree) : [];
}

/** Each `ros__parameters` with the pattern of node names above it. */
function sectionsOf(tree: unknown, path: string): [string, unknown][] {
  return entriesOf(tree).flatMap(([key, child]): [string, unknown][] =>
    key === "ros__parameters" ? [[path, child]] : sectionsOf(child, `${path}/${key.replace(/^\//, "")}`),
  );
}

function matches(pattern: string, node: string): boolean {
  const parts = pattern.split("/").slice(1);
  const wildcards: Record<string, string> = { "**": "(/\\w+)*", "*": "/\\w+" };
  const expression = parts.map((part) => (part.includes("*") && wildcards[part]) || `/${part.replace(/\W/g, "\\$&")}`);
  // A bare name means that node in any namespace, as rclnodejs has it.
  return new RegExp(`${parts.length > 1 ? "^" : ""}${expression.join("")}$`).test(node);
}

function flatten(tree: unknown, prefix: string): [string, unknown][] {
  return entriesOf(tree).flatMap(([key, value]): [string, unknown][] =>
    entriesOf(value).length > 0 ? flatten(value, `${prefix}${key}.`) : [[prefix + key, value]],
  );
}
