import { z } from "zod";
import { SENSOR_KINDS } from "../base/sensor-kind.js";
import { networkParameters } from "../bus/embedded/parameters.js";
import { rosParameters } from "../bus/ros/parameters.js";
import { inputParameters } from "../datasets/parameters.js";
import { gpsParameters } from "../events/parameters.js";
import { graphParameters } from "../graph/parameters.js";
import { laserParameters } from "../laser/parameters.js";
import { monoParameters } from "../mono/parameters.js";
import { odometryParameters } from "../odometry/parameters.js";
import { placesParameters } from "../places/parameters.js";
import { relposeParameters } from "../relpose/parameters.js";
import { submapsParameters } from "../submaps/parameters.js";

const teamParameters = z.strictObject({
  size: z
    .int()
    .min(0)
    .max(1000)
    .default(0)
    .describe("Robots 0 to size − 1 are expected from the start; 0 leaves the team open."),
  sensors: z
    .array(z.enum(SENSOR_KINDS))
    .default([])
    .describe("Each robot's sensor, or one for all. Empty: found from each input."),
  store: z.string().default("").describe("Folder that keeps each robot's map across restarts. Empty: nothing is kept."),
});

/**
 * The one schema behind YAML files, `--set`, ROS parameters and docs/parameters.md.
 * Names are camelCase here and snake_case wherever a user sees them.
 */
export const parameterSchema = z.strictObject({
  team: teamParameters.prefault({}),
  input: inputParameters.prefault({}),
  odometry: odometryParameters.prefault({}),
  places: placesParameters.prefault({}),
  relpose: relposeParameters.prefault({}),
  graph: graphParameters.prefault({}),
  mono: monoParameters.prefault({}),
  laser: laserParameters.prefault({}),
  submaps: submapsParameters.prefault({}),
  gps: gpsParameters.prefault({}),
  network: networkParameters.prefault({}),
  ros: rosParameters.prefault({}),
});

export type Parameters = z.infer<typeof parameterSchema>;
