import { simulate } from "./simulate.js";

/** The number of parts to cut the demo's drive into. */
export const DEMO_ROBOTS = 4;
const DEMO_WIDTH = 620;

/** Fills an empty folder with the demo's dataset: a KITTI folder of small images, with `poses.txt`. */
export async function renderDemo(folder: string, progress?: (share: number) => void): Promise<void> {
  await simulate("stereo", folder, { seed: 1, scenario: "blocks", width: DEMO_WIDTH, progress });
}
