export const SENSOR_KINDS = ["stereo", "mono", "laser", "aerial-ground", "sightings"] as const;

/** Each kind of sensor has its own suite of nodes. */
export type SensorKind = (typeof SENSOR_KINDS)[number];

/** The poses of such a robot are those of its camera's optical frame; any other's are those of its base. */
export function hasCamera(sensor: SensorKind): boolean {
  return sensor !== "laser" && sensor !== "sightings";
}
