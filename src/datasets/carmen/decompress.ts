import { gunzipSync } from "node:zlib";
import { InputError, messageOf } from "../../base/input-error.js";
import { bunzip } from "../bzip2.js";

const MAX_BYTES = 500 * 2 ** 20;

export function compressionOf(head: Uint8Array): "gzip" | "bzip2" | undefined {
  if (head[0] === 0x1f && head[1] === 0x8b) return "gzip";
  return /^BZh[1-9]/.test(Buffer.from(head.subarray(0, 4)).toString("latin1")) ? "bzip2" : undefined;
}

/** The content of a file that may be compressed with gzip or bzip2. */
export function decompress(bytes: Uint8Array, file: string): Uint8Array {
  const compression = compressionOf(bytes);
  if (!compression) return bytes;
  try {
    return compression === "gzip" ? gunzipSync(bytes, { maxOutputLength: MAX_BYTES }) : bunzip(bytes, MAX_BYTES);
  } catch (error) {
    throw new InputError(`its ${compression} data is damaged, cut short or too large: ${messageOf(error)}`, { file });
  }
}
