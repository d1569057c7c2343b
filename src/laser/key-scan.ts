import type { UncertainPlanarPose } from "../geometry/planar.js";
import type { Scan } from "./scan.js";

/** A scan that the filter uses and that teammates get, with the stabilized odometry that leads to it. */
export interface KeyScan {
  readonly scan: Scan;
  /** Its base in that of the key scan before. That of a run's first key scan means nothing. */
  readonly step: UncertainPlanarPose;
}
