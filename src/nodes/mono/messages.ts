import { MAX_KEYFRAMES_PER_RUN } from "../../base/keyframe-key.js";
import { MalformedMessage } from "../../bus/codec.js";
import type { Topic } from "../../bus/port.js";
import { MonoBiasMsg, type MonoLandmarkMsg, MonoStretchMsg } from "../../generated/messages.js";
import { cholesky, diagonal, propagate } from "../../geometry/dense.js";
import { Pose } from "../../geometry/pose.js";
import { scale, vec3At } from "../../geometry/vector.js";
import type { ClosedNode } from "../../mono/low-level.js";
import type { Landmark, Stretch } from "../../mono/stretch.js";
import { MOST_LANDMARKS_PER_STRETCH } from "../../mono/substate.js";
import { packPatch, unpackPatch } from "../../vision/patch.js";

export const monoTopics = {
  /** From the low level to the high level. */
  stretch: { name: "mono_stretch", type: MonoStretchMsg, history: 300 },
  bias: { name: "mono_bias", type: MonoBiasMsg, history: 1 },
} as const satisfies Record<string, Topic<unknown>>;

const LOWER_TRIANGLE = [0, 3, 4, 6, 7, 8];
const IDENTITY = diagonal([1, 1, 1]);
/** Beyond these, in metres or square metres, the filter's sums would lose their precision. */
const [LARGEST_POSE, LARGEST_VARIANCE] = [1e6, 1e4];
const LARGEST_INT16 = 32767;

export function stretchToMsg(run: number, { index, odomFromNode, covariance, landmarks }: ClosedNode): MonoStretchMsg {
  return {
    run,
    index,
    follows: index,
    pose: Float32Array.from(odomFromNode.toVector()),
    variances: Float32Array.from(covariance.filter((_, i) => i % 7 === 0)),
    landmarks: landmarks.slice(0, MOST_LANDMARKS_PER_STRETCH).flatMap(landmarkToMsg),
  };
}

/** Throws `MalformedMessage`. */
export function stretchFromMsg(
  robot: number,
  { run, index, follows, pose, variances, landmarks }: MonoStretchMsg,
): Stretch {
  const isInRange =
    pose.every((x) => Math.abs(x) < LARGEST_POSE) && variances.every((x) => x >= 0 && x < LARGEST_VARIANCE);
  if (!isInRange) throw new MalformedMessage("a stretch has a number out of range");
  if (index >= MAX_KEYFRAMES_PER_RUN || follows > index)
    throw new MalformedMessage("a stretch has an impossible index");
  if (landmarks.length > MOST_LANDMARKS_PER_STRETCH) throw new MalformedMessage("a stretch has too many landmarks");
  return {
    id: { robot, run, index },
    odomFromNode: Pose.fromVector(pose),
    variances: [...variances],
    landmarks: landmarks.map(landmarkFromMsg),
  };
}

function landmarkToMsg({ position, covariance, patch }: Landmark): MonoLandmarkMsg[] {
  const lower = cholesky(covariance);
  if (!lower) return [];
  const positionCm = position.map((metres) => Math.round(100 * metres));
  const sigmaMm = LOWER_TRIANGLE.map((at) => Math.round(1000 * lower[at]));
  if (![...positionCm, ...sigmaMm].every((value) => Math.abs(value) <= LARGEST_INT16)) return [];
  return [{ position_cm: Int16Array.from(positionCm), sigma_mm: Int16Array.from(sigmaMm), patch: packPatch(patch) }];
}

function landmarkFromMsg({ position_cm, sigma_mm: sigma, patch: bytes }: MonoLandmarkMsg): Landmark {
  const patch = unpackPatch(bytes);
  if (!patch) throw new MalformedMessage("a landmark has a blank patch");
  const lower = [sigma[0], 0, 0, sigma[1], sigma[2], 0, sigma[3], sigma[4], sigma[5]].map((mm) => mm / 1000);
  return { position: scale(vec3At(position_cm), 1 / 100), covariance: propagate(lower, IDENTITY), patch };
}
