/** The whole public API. docs/library.md describes it, and test/promises holds it. */
export { InputError } from "./base/input-error.js";
export type { Summary } from "./results/summary.js";
export { type CoveyOptions, type CoveyResult, runCovey, type TimedPose } from "./team/run-covey.js";
