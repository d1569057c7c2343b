import { loadOpenCV } from "@opencvjs/node";
import { type Keypoint, ORB_OCTAVES, ORB_SCALE, type Orb } from "./orb.js";

export async function loadWasmOrb(): Promise<Orb> {
  const cv = await loadOpenCV();
  return {
    backEnd: "wasm",
    extract(image, count) {
      const orb = new cv.ORB(count, ORB_SCALE, ORB_OCTAVES, 19) as unknown as Record<
        "detect" | "compute" | "delete",
        (...mats: unknown[]) => void
      >;
      const [mat, found, upright, rows] = [
        new cv.Mat(image.height, image.width, cv.CV_8UC1),
        new cv.KeyPointVector(),
        new cv.KeyPointVector(),
        new cv.Mat(),
      ];
      mat.data.set(image.data);
      orb.detect(mat, found);
      const keypoints: Keypoint[] = [];
      for (let i = 0; i < found.size(); i++) {
        const point = found.get(i);
        upright.push_back({ ...point, angle: 0 });
        keypoints.push({ u: point.pt.x, v: point.pt.y, octave: point.octave, score: point.response });
      }
      orb.compute(mat, upright, rows);
      const descriptors = rows.data.slice();
      for (const owned of [orb, mat, found, upright, rows]) owned.delete();
      return { keypoints, descriptors };
    },
  };
}
