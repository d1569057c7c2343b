/** Features as bytes for the radio. */
import { clamp } from "../base/statistics.js";
import { project, type StereoCamera, triangulate } from "../geometry/camera.js";
import { ORB_BYTES } from "../vision/orb.js";
import type { Feature } from "./features.js";

export interface Packing {
  /** The paper's 2-byte word and three floats, in place of 48 bits for word, pixel, disparity and octave. */
  readonly points: boolean;
  readonly descriptors: boolean;
}

const POINT_BYTES = 14;
const PIXEL_BYTES = 6;
/** The number of values of the word, u, v, disparity and octave: 12, 12, 11, 11 and 2 bits. */
const LEVELS = [4096, 4096, 2048, 2048, 4] as const;
/** Disparities are coded by their square root, so far points get the fine steps. This is the largest, in image widths. */
const MAX_DISPARITY = 0.5;

export function bytesPerFeature({ points, descriptors }: Packing): number {
  return (points ? POINT_BYTES : PIXEL_BYTES) + (descriptors ? ORB_BYTES : 0);
}

export function packFeatures(features: readonly Feature[], camera: StereoCamera, packing: Packing): Uint8Array {
  const size = bytesPerFeature(packing);
  const bytes = Buffer.alloc(size * features.length);
  for (const [i, feature] of features.entries()) {
    const record = bytes.subarray(i * size, (i + 1) * size);
    (packing.points ? writePoint : writePixel)(record, feature, camera);
    if (packing.descriptors && feature.descriptor) record.set(feature.descriptor, size - ORB_BYTES);
  }
  return bytes;
}

/** Leaves out what cannot be a feature, such as a point behind the camera. */
export function unpackFeatures(packed: Uint8Array, camera: StereoCamera, packing: Packing): Feature[] {
  const size = bytesPerFeature(packing);
  const bytes = Buffer.from(packed);
  return Array.from({ length: Math.floor(bytes.length / size) }, (_, i): Feature => {
    const record = bytes.subarray(i * size, (i + 1) * size);
    const feature = (packing.points ? readPoint : readPixel)(record, camera);
    return packing.descriptors ? { ...feature, descriptor: record.subarray(size - ORB_BYTES) } : feature;
  }).filter(({ u, v, disparity, word }) => Number.isFinite(u + v + disparity) && disparity > 0 && word < LEVELS[0]);
}

function writePixel(record: Buffer, { word, u, v, disparity, octave }: Feature, { width, height }: StereoCamera): void {
  const shares = [u / width, v / height, Math.sqrt(disparity / (MAX_DISPARITY * width))];
  const digits = [word, ...shares.map((share, i) => Math.floor(share * LEVELS[i + 1])), octave];
  const code = digits.reduce((sum, digit, i) => sum * LEVELS[i] + clamp(digit, 0, LEVELS[i] - 1), 0);
  record.writeUIntLE(code, 0, PIXEL_BYTES);
}

function readPixel(record: Buffer, { width, height }: StereoCamera): Feature {
  const digits: number[] = [];
  for (let i = LEVELS.length - 1, code = record.readUIntLE(0, PIXEL_BYTES); i >= 0; i--) {
    digits[i] = code % LEVELS[i];
    code = Math.floor(code / LEVELS[i]);
  }
  const share = (i: number): number => (digits[i] + 0.5) / LEVELS[i];
  const disparity = share(3) ** 2 * MAX_DISPARITY * width;
  return { word: digits[0], u: share(1) * width, v: share(2) * height, disparity, octave: digits[4] };
}

function writePoint(record: Buffer, { word, u, v, disparity }: Feature, camera: StereoCamera): void {
  record.writeUInt16LE(word, 0);
  for (const [axis, value] of triangulate(camera, u, v, disparity).entries()) record.writeFloatLE(value, 2 + 4 * axis);
}

function readPoint(record: Buffer, camera: StereoCamera): Feature {
  const z = record.readFloatLE(10);
  const [u, v] = project(camera, [record.readFloatLE(2), record.readFloatLE(6), z]);
  return { word: record.readUInt16LE(0), u, v, disparity: (camera.fx * camera.baselineM) / z, octave: 0 };
}
