import { mkdtempSync, openSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Decompress } from "fzstd";
import { InputError, messageOf } from "../../base/input-error.js";
import { bunzip } from "../bzip2.js";
import { BagFile, MAX_CHUNK_BYTES } from "./file.js";

export const ZSTD_MAGIC = "\x28\xb5\x2f\xfd";
const STEP_BYTES = 2 ** 16;
const require: NodeJS.Require = createRequire(import.meta.url);

type Decompressor = (bytes: Uint8Array, size: number) => Uint8Array;

const LOADERS: Record<string, () => Promise<Decompressor>> = {
  bz2: async () => bunzip,
  async lz4() {
    // The module keeps one context, which a damaged frame spoils, so each load must be a new one.
    delete require.cache[require.resolve("@foxglove/wasm-lz4")];
    const lz4 = require("@foxglove/wasm-lz4");
    await lz4.isLoaded;
    return lz4;
  },
  async zstd() {
    const zstd = require("@foxglove/wasm-zstd");
    await zstd.isLoaded;
    return zstd.decompress;
  },
};

const loaded = new Map<string, Promise<Decompressor>>();

export function isKnownCompression(name: string): boolean {
  return name === "" || name === "none" || Object.hasOwn(LOADERS, name);
}

/** A chunk in `bz2`, `lz4`, `zstd` or no compression, that holds `size` bytes. Throws if it is damaged. */
export async function decompress(compression: string, bytes: Uint8Array, size: number): Promise<Uint8Array> {
  if (!Object.hasOwn(LOADERS, compression)) return bytes;
  if (!loaded.has(compression)) loaded.set(compression, LOADERS[compression]());
  const decompressor = await (loaded.get(compression) as Promise<Decompressor>);
  try {
    const result = decompressor(bytes, size);
    if (result.length !== size) throw new Error(`it holds ${result.length} bytes, not ${size}`);
    return result;
  } catch (error) {
    loaded.delete(compression);
    throw error;
  }
}

/** A message of a ROS 2 bag, which may be compressed on its own. CDR never starts as zstd does. */
export function unpackMessage(bytes: Uint8Array): Uint8Array {
  if (String.fromCharCode(...bytes.subarray(0, ZSTD_MAGIC.length)) !== ZSTD_MAGIC) return bytes;
  const parts: Uint8Array[] = [];
  let size = 0;
  new Decompress((part) => {
    size += part.length;
    if (size > MAX_CHUNK_BYTES) throw new Error(`it is over the limit of ${MAX_CHUNK_BYTES} bytes`);
    parts.push(part.slice());
  }).push(bytes, true);
  return Buffer.concat(parts);
}

/** A file that is compressed as a whole cannot be read in parts, so it is unpacked into a temporary file. */
export function unpackFile(file: BagFile, warn: (text: string) => void): BagFile {
  const descriptor = openNameless();
  let size = 0;
  const stream = new Decompress((part) => {
    writeFileSync(descriptor, part);
    size += part.length;
  });
  try {
    for (let at = 0; at < file.size; at += STEP_BYTES)
      stream.push(file.read(at, STEP_BYTES), at + STEP_BYTES >= file.size);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).syscall) {
      throw new InputError(`cannot unpack it in ${tmpdir()} (see TMPDIR): ${messageOf(error)}`, { file: file.path });
    }
    warn(`${file.path}: its zstd stream is damaged (${messageOf(error)}); reading the first ${size} bytes`);
  }
  return new BagFile(file.path, { descriptor, size });
}

/** A file that the system frees when the process ends, however it ends. */
function openNameless(): number {
  const folder = mkdtempSync(join(tmpdir(), "covey-bag-"));
  const descriptor = openSync(join(folder, "bag"), "w+");
  rmSync(folder, { recursive: true });
  return descriptor;
}
