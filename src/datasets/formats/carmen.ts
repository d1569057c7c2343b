import { closeSync, openSync, readSync } from "node:fs";
import { InputError } from "../../base/input-error.js";
import { compressionOf, decompress } from "../carmen/decompress.js";
import { parseCarmen } from "../carmen/log.js";
import { carmenSource } from "../carmen/source.js";
import { isFile } from "../files.js";
import type { InputFormat } from "../source.js";
import { decodeText, readBytes, unreadable } from "../text.js";

const HEAD_BYTES = 2 ** 16;
const CARMEN_LINE = /^[ \t]*(FLASER|RLASER|ROBOTLASER\d|RAWLASER\d|ODOM|PARAM)\s/m;

export const format: InputFormat = {
  description: "a CARMEN laser log, plain or compressed with gzip or bzip2",
  async open(file, { sensorOf, warn }) {
    if (!isFile(file)) return undefined;
    const isNamedSo = /\.clf(\.\w+)?$/i.test(file);
    const head = headOf(file);
    if (!isNamedSo && !compressionOf(head) && !looksLikeCarmen(head)) return undefined;
    const bytes = decompress(readBytes(file), file);
    if (!isNamedSo && !looksLikeCarmen(bytes)) return undefined;
    if ((sensorOf(0) ?? "laser") !== "laser")
      throw new InputError(`a CARMEN log holds laser scans, but team.sensors says ${sensorOf(0)}`, { file });
    const scans = parseCarmen(decodeText(bytes, file), file, warn);
    if (scans.length === 0) throw new InputError("this CARMEN log has no FLASER or ROBOTLASER1 line", { file });
    return [carmenSource(file, scans)];
  },
};

/** Without its zero bytes, UTF-16 reads as plain text does. A bag may quote such lines, but is marked at its start. */
function looksLikeCarmen(bytes: Uint8Array): boolean {
  const text = Buffer.from(bytes.subarray(0, HEAD_BYTES)).toString("latin1").replaceAll("\0", "");
  return !/^(#ROSBAG|.MCAP|SQLite)/.test(text) && CARMEN_LINE.test(text.replace(/^[\x80-\xff]+/, ""));
}

function headOf(file: string): Uint8Array {
  try {
    const [descriptor, head] = [openSync(file, "r"), new Uint8Array(HEAD_BYTES)];
    const length = readSync(descriptor, head);
    closeSync(descriptor);
    return head.subarray(0, length);
  } catch (error) {
    throw unreadable(file, error);
  }
}
