import { createRequire } from "node:module";

const CHUNK_BYTES = 2 ** 20;

interface Bunzip {
  decode(input: Uint8Array, output: { writeByte(byte: number): void }, multistream: boolean): void;
}

/** One or more bzip2 streams. Throws if they are damaged, or run far past `maxBytes`. */
export function bunzip(bytes: Uint8Array, maxBytes: number): Uint8Array {
  const chunks: Uint8Array[] = [];
  let [chunk, size] = [new Uint8Array(0), 0];
  const writeByte = (byte: number): void => {
    if (size % CHUNK_BYTES === 0) {
      if (size >= maxBytes) throw new RangeError(`it unpacks to more than ${maxBytes} bytes`);
      chunk = new Uint8Array(CHUNK_BYTES);
      chunks.push(chunk);
    }
    chunk[size++ % CHUNK_BYTES] = byte;
  };
  (createRequire(import.meta.url)("seek-bzip") as Bunzip).decode(bytes, { writeByte }, true);
  return Buffer.concat(chunks, size);
}
