import { readdirSync, type Stats, statSync } from "node:fs";
import { join } from "node:path";
import { unreadable } from "./text.js";

function statOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

export function isFolder(path: string): boolean {
  return statOf(path)?.isDirectory() ?? false;
}

export function isFile(path: string): boolean {
  return statOf(path)?.isFile() ?? false;
}

/** For `sort`: `left2` before `left10`, and `1.25` before `1.5`. It does not depend on the locale. */
export function compareNatural(a: string, b: string): number {
  const [partsA, partsB] = [a, b].map((name) => name.split(/(\d+(?:\.\d+)?)/));
  for (let i = 0; i < Math.min(partsA.length, partsB.length); i++) {
    const order = i % 2 === 1 ? Number(partsA[i]) - Number(partsB[i]) : 0;
    if (order !== 0) return order;
    if (partsA[i] !== partsB[i]) return partsA[i] < partsB[i] ? -1 : 1;
  }
  return partsA.length - partsB.length;
}

/** The paths in a folder whose names match, in natural order and without hidden files. None if it is no folder. */
export function listFolder(folder: string, pattern: RegExp = /./): string[] {
  if (!isFolder(folder)) return [];
  try {
    const names = readdirSync(folder).filter((name) => !name.startsWith(".") && pattern.test(name));
    return names.sort(compareNatural).map((name) => join(folder, name));
  } catch (error) {
    throw unreadable(folder, error);
  }
}

export function listImages(folder: string): string[] {
  return listFolder(folder, /\.(png|jpe?g|p[gpn]m|tiff?|webp)$/i);
}

/** `name` in a folder; `STEM.name` beside a file such as `STEM.clf.bz2`. Undefined if there is none. */
export function fileBeside(input: string, name: string): string | undefined {
  const file = isFolder(input) ? join(input, name) : `${input.replace(/(\.\w+)?(\.gz|\.bz2)?$/, "")}.${name}`;
  return isFile(file) ? file : undefined;
}
