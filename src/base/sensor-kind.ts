export const SENSOR_KINDS = ["stereo", "mono", "laser", "aerial-ground"] as const;

/** Each kind of sensor has its own suite of nodes. */
export type SensorKind = (typeof SENSOR_KINDS)[number];
