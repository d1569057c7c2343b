import { createRequire } from "node:module";
import { gunzipSync } from "node:zlib";
import { InputError, messageOf } from "../../base/input-error.js";

const MAX_BYTES = 500 * 2 ** 20;
const CHUNK_BYTES = 2 ** 20;

interface Bunzip {
  decode(input: Uint8Array, output: { writeByte(byte: number): void }, multistream: boolean): void;
}

export function compressionOf(head: Uint8Array): "gzip" | "bzip2" | undefined {
  if (head[0] === 0x1f && head[1] === 0x8b) return "gzip";
  return /^BZh[1-9]/.test(Buffer.from(head.subarray(0, 4)).toString("latin1")) ? "bzip2" : undefined;
}

/** The content of a file that may be compressed with gzip or bzip2. */
export function decompress(bytes: Uint8Array, file: string): Uint8Array {
  const compression = compressionOf(bytes);
  if (!compression) return bytes;
  try {
    return compression === "gzip" ? gunzipSync(bytes, { maxOutputLength: MAX_BYTES }) : bunzip(bytes);
  } catch (error) {
    throw new InputError(`its ${compression} data is damaged, cut short or too large: ${messageOf(error)}`, { file });
  }
}

/** The WASM decoder of bags must know the size beforehand, and stops after the first of several streams. */
function bunzip(bytes: Uint8Array): Uint8Array {
  const chunks: Uint8Array[] = [];
  let [chunk, size] = [new Uint8Array(0), 0];
  const writeByte = (byte: number): void => {
    if (size % CHUNK_BYTES === 0) {
      if (size >= MAX_BYTES) throw new RangeError(`it unpacks to more than ${MAX_BYTES} bytes`);
      chunk = new Uint8Array(CHUNK_BYTES);
      chunks.push(chunk);
    }
    chunk[size++ % CHUNK_BYTES] = byte;
  };
  (createRequire(import.meta.url)("seek-bzip") as Bunzip).decode(bytes, { writeByte }, true);
  return Buffer.concat(chunks, size);
}
