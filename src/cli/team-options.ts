import { existsSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import type { Command } from "commander";
import type { Parameters } from "../config/parameters.js";
import { readGroundTruth } from "../datasets/ground-truth.js";
import { checkRecordings } from "../datasets/inspect.js";
import { openTeam } from "../datasets/open.js";
import type { Recording } from "../datasets/recording.js";
import type { Setting } from "../results/write-result.js";
import { parametersFrom, wholeNumber } from "./command.js";
import { addInputOptions, type InputOptions } from "./input-options.js";
import { warn } from "./terminal.js";

export interface TeamOptions extends InputOptions {
  groundTruth?: string;
  threads?: number;
}

export interface OpenedTeam extends Setting {
  readonly title: string;
  readonly recordings: Recording[];
  readonly parameters: Parameters;
}

/** Adds the inputs and options of a command that runs a team. */
export function addTeamOptions(command: Command): Command {
  return addInputOptions(command)
    .option("--ground-truth <file>", "true poses, to measure the error")
    .option("--threads <n>", "worker threads; they change no result (default: one for each core)", wholeNumber(0, 256));
}

/** Opens and checks all that the user gave, before any long work starts. */
export async function openTeamFrom(inputs: string[], options: TeamOptions): Promise<OpenedTeam> {
  const given = parametersFrom(options);
  const recordings = await openTeam(inputs, { ...options, parameters: given, warn });
  const parameters = { ...given, team: { ...given.team, size: given.team.size || recordings.length } };
  const truth = options.groundTruth === undefined ? undefined : await readGroundTruth(options.groundTruth, recordings);
  await checkRecordings(recordings, parameters);
  const synthetic = inputs.some((input) => [".", ".."].some((up) => existsSync(join(input, up, "synthetic.json"))));
  return {
    recordings,
    parameters,
    truth,
    synthetic,
    title: inputs.map((input) => basename(resolve(input))).join(", "),
  };
}
