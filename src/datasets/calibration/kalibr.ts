import { basename, dirname, join } from "node:path";
import { intrinsicMatrix, type Lens } from "../../vision/rectify-lens.js";
import { rectifyAlone, rectifyPair } from "../../vision/rectify-pair.js";
import { isFile } from "../files.js";
import { rightNameOf } from "../sides.js";
import { Fields } from "./fields.js";
import type { Calibration, ImageHint } from "./read.js";

const MODELS: Record<string, string> = {
  radtan: "plumb_bob",
  "radial-tangential": "plumb_bob",
  plumb_bob: "plumb_bob",
  none: "plumb_bob",
  equidistant: "equidistant",
  equi: "equidistant",
};

/** Kalibr's `camchain.yaml`. The left camera is the one whose topic or name the images have, or else `cam0`. */
export function readKalibr(chain: Fields, { cameraName }: ImageHint): Calibration {
  const isLeft = (key: string): boolean =>
    /^cam\d+$/.test(key) && (key === cameraName || chain.group(key).values.rostopic === cameraName);
  const first = Number((Object.keys(chain.values).find(isLeft) ?? "cam0").slice("cam".length));
  const left = chain.group(`cam${first}`);
  // A chain may list the right camera first.
  const second = [first + 1, first - 1].find((index) => chain.has(`cam${index}`));
  if (second === undefined) return { left: rectifyAlone(lensOf(left)) };
  const right = chain.group(`cam${second}`);
  if (second < first) return rectifyPair(lensOf(left), lensOf(right), left.pose("T_cn_cnm1").inverse());
  const rightFromLeft =
    right.has("T_cam_imu") && !right.has("T_cn_cnm1")
      ? right.pose("T_cam_imu").compose(left.pose("T_cam_imu").inverse())
      : right.pose("T_cn_cnm1");
  return rectifyPair(lensOf(left), lensOf(right), rightFromLeft);
}

/** EuRoC's `cam0/sensor.yaml`, with `cam1/sensor.yaml` beside it. */
export function readEuroc(left: Fields): Calibration {
  const folder = dirname(left.file);
  const rightName = rightNameOf(basename(folder));
  const rightFile = rightName && join(folder, "..", rightName, basename(left.file));
  if (!rightFile || !isFile(rightFile)) return { left: rectifyAlone(lensOf(left)) };
  const right = Fields.read(rightFile);
  return rectifyPair(lensOf(left), lensOf(right), right.pose("T_BS").between(left.pose("T_BS")));
}

function lensOf(camera: Fields): Lens {
  const [projection, distortion] = [camera.text("camera_model", "pinhole"), camera.text("distortion_model", "none")];
  if (projection !== "pinhole" || !Object.hasOwn(MODELS, distortion)) {
    throw camera.fault(`cannot use the model ${projection}-${distortion}: calibrate as pinhole-radtan or pinhole-equi`);
  }
  const [width, height] = camera.numbers([2], "resolution");
  const [fx, fy, cx, cy] = camera.numbers([4], "intrinsics");
  const hasNone = distortion === "none" && !(camera.has("distortion_coeffs") && !camera.has("distortion_model"));
  if (distortion === "none" && !hasNone) throw camera.fault("distortion_model is missing");
  const d = hasNone ? [] : camera.numbers([4, 5], "distortion_coeffs", "distortion_coefficients");
  return { width, height, model: MODELS[distortion], k: intrinsicMatrix({ fx, fy, cx, cy }), d };
}
