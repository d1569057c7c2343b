import type { GreyImage } from "../base/grey-image.js";

const THUMBNAIL_WIDTH_PX = 400;

/** The image at most 400 pixels wide, each pixel the mean of those that it covers. A narrower one is not copied. */
export function thumbnailOf(image: GreyImage): GreyImage {
  if (image.width <= THUMBNAIL_WIDTH_PX) return image;
  const width = THUMBNAIL_WIDTH_PX;
  const height = Math.max(1, Math.round((image.height * width) / image.width));
  const data = new Uint8Array(width * height);
  const lefts = Int32Array.from({ length: width + 1 }, (_, x) => Math.round((x * image.width) / width));
  const sums = new Int32Array(image.width);
  for (let y = 0; y < height; y++) {
    const [top, bottom] = [y, y + 1].map((edge) => Math.round((edge * image.height) / height));
    sumRows(image, top, bottom, sums);
    for (let x = 0; x < width; x++) {
      let total = 0;
      for (let column = lefts[x]; column < lefts[x + 1]; column++) total += sums[column];
      data[y * width + x] = total / ((bottom - top) * (lefts[x + 1] - lefts[x])) + 0.5;
    }
  }
  return { width, height, data };
}

function sumRows({ width, data }: GreyImage, top: number, bottom: number, sums: Int32Array): void {
  sums.fill(0);
  for (let start = top * width; start < bottom * width; start += width) {
    for (let x = 0; x < width; x++) sums[x] += data[start + x];
  }
}
