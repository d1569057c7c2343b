import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { packagePath } from "../../src/base/package-path.js";
import type { Summary } from "../../src/results/summary.js";

const PRINT_PEAK = "data:text/javascript,process.on('exit',()=>console.log('peak',process.resourceUsage().maxRSS))";

/** Runs a program to its end. `cpuMs` is the user and system time of all its threads, start-up included. */
export async function timed(program: string, args: string[]): Promise<{ cpuMs: number; stdout: string }> {
  const options = { maxBuffer: 2 ** 26, env: { ...process.env, LC_ALL: "C" } };
  const { stdout } = await promisify(execFile)("bash", ["-c", '"$@" && times', "bash", program, ...args], options);
  const childTimes = [...stdout.matchAll(/(\d+)m([\d.]+)s/g)].slice(-2);
  return { cpuMs: childTimes.reduce((total, [, m, s]) => total + 1000 * (60 * Number(m) + Number(s)), 0), stdout };
}

/** `covey run` with one robot. */
export async function timedCovey(
  input: string,
  out: string,
  ...args: string[]
): Promise<{ cpuMs: number; peakMb: number; summary: Summary }> {
  const command = ["--import", PRINT_PEAK, packagePath("bin/covey.js"), "run", input, "--out", out, ...args];
  const { cpuMs, stdout } = await timed(process.execPath, command);
  const peakKib = Math.max(...Array.from(stdout.matchAll(/^peak (\d+)$/gm), ([, kib]) => Number(kib)));
  return {
    cpuMs,
    peakMb: (1024 * peakKib) / 1e6,
    summary: JSON.parse(readFileSync(join(out, "summary.json"), "utf8")),
  };
}
