import { basename, dirname, extname, join } from "node:path";
import { InputError } from "../base/input-error.js";
import type { StampedPose } from "../geometry/pose.js";
import { isFile } from "./files.js";
import { readTimes } from "./folders/times.js";
import type { Recording } from "./recording.js";
import { readTrajectory, type Trajectory } from "./trajectory.js";

/** The truth for a run. KITTI poses, which have no times, get the stamps of the input's frames. */
export async function readGroundTruth(file: string, recordings: readonly Recording[]): Promise<StampedPose[]> {
  const { format, poses } = readTrajectory(file);
  if (format !== "KITTI") return poses;
  // The parts of one input share one function.
  const inputs = [...new Set(recordings.map(({ numberedFrames }) => numberedFrames))];
  const all = (await Promise.all(inputs.map((frames) => frames?.() ?? []))).flat();
  if (all.length === 0) return poses;
  const frames = [...new Map(all.map((frame) => [frame.stampNs, frame])).values()];
  if (frames.length === poses.length) return frames.map(({ stampNs }, i) => ({ stampNs, pose: poses[i].pose }));
  const numbers = new Set(frames.map(({ number }) => number));
  if (numbers.size === frames.length && frames.every(({ number }) => number < poses.length)) {
    return frames.map(({ stampNs, number }) => ({ stampNs, pose: poses[number].pose }));
  }
  const problem = `its ${poses.length} poses have no times, and do not go with the input's ${frames.length} frames`;
  throw new InputError(`${problem}. Give the truth in TUM format`, { file });
}

/** The times that come with a KITTI pose file: beside it, or where KITTI's download keeps them. */
export function timesBeside({ file, poses }: Trajectory): bigint[] | undefined {
  const sequence = join(dirname(file), "..", "sequences", basename(file, extname(file)));
  const files = [dirname(file), sequence].map((folder) => join(folder, "times.txt")).filter(isFile);
  return files.map(readTimes).find((times) => times.length === poses.length);
}
