/** Real rigs err by up to two pixels. The prior is tighter, as the many disparities of a frame share their errors. */
const PRIOR_VARIANCE_PX2 = 0.1 ** 2;
/** Evidence fades over this many updates, so that the bias can follow a rig that warms up or bends. */
const MEMORY = 100;

/**
 * What a slight turn of one camera since the calibration adds to every disparity. A tenth of a pixel changes the scale
 * of a street by a third of a percent. Bundle adjustment learns it, since motion gives a second measure of depth.
 */
export class DisparityBias {
  px: number = 0;
  variance: number = PRIOR_VARIANCE_PX2;

  /** Takes over what an adjustment found. */
  update(changePx: number, variance: number): void {
    this.px += changePx;
    this.variance = 1 / ((1 - 1 / MEMORY) / variance + 1 / (MEMORY * PRIOR_VARIANCE_PX2));
  }
}
