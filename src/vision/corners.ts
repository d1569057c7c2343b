import type { GreyImage } from "../base/grey-image.js";
import { Kernel } from "../base/kernel.js";
import { wasm } from "../generated/kernels/corners.js";

export interface Corner {
  readonly u: number;
  readonly v: number;
  /** The mean squared gradient in the corner's weakest direction. */
  readonly score: number;
}

interface CornerKernel {
  bestCorners(
    image: number,
    width: number,
    height: number,
    margin: number,
    cell: number,
    minScore: number,
    work: number,
    cells: number,
  ): void;
  shrink(image: number, width: number, small: number, smallWidth: number, smallHeight: number, row: number): void;
}

/** Above what the noise of a camera makes of a blank wall. */
const MIN_SCORE = 1.5;
/** The kernel reads and writes whole vectors past the end of a row. */
const SPARE = 32;

const kernel = new Kernel<CornerKernel>(wasm);

/** The strongest corner of each square cell that has one, at least `marginPx` (4 or more) from the border. */
export function findCorners(image: GreyImage, cellPx: number, marginPx: number): Corner[] {
  const { width, height } = image;
  if (Math.min(width, height) <= 2 * marginPx) return [];
  const length = 3 * Math.ceil(width / cellPx) * Math.ceil(height / cellPx);
  return kernel.scoped(() => {
    const pixels = kernel.put(image.data);
    kernel.reserve(SPARE);
    const work = kernel.reserve(21 * 4 * (width + SPARE));
    const address = kernel.reserve(4 * length);
    const cells = kernel.floats(address, length).fill(0);
    kernel.call.bestCorners(pixels, width, height, marginPx, cellPx, MIN_SCORE, work, address);
    const corners: Corner[] = [];
    for (let at = 0; at < length; at += 3)
      if (cells[at + 2] > 0) corners.push({ u: cells[at], v: cells[at + 1], score: cells[at + 2] });
    return corners;
  });
}

/** The image 1.2 times smaller: its pixel k lies at 1.2·(k + ½) − ½. */
export function shrinkByOctave({ width, height, data }: GreyImage): GreyImage {
  const small = { width: Math.floor((5 * width) / 6), height: Math.floor((5 * height) / 6) };
  return kernel.scoped(() => {
    const pixels = kernel.put(data);
    const row = kernel.reserve(2 * (width + SPARE));
    const out = kernel.reserve(small.width * small.height + SPARE);
    kernel.call.shrink(pixels, width, out, small.width, small.height, row);
    return { ...small, data: kernel.bytes(out, small.width * small.height).slice() };
  });
}
