import type { Vec3 } from "../geometry/vector.js";

/** What a report needs to know besides the result. */
export interface ReportContext {
  readonly title: string;
  readonly synthetic?: boolean;
  /** Where a robot truly was at one of its frames. */
  readonly truthAt?: (robot: number, stampNs: bigint) => Vec3 | undefined;
}
