import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { packagePath } from "../../src/base/package-path.js";

/** MRPT's own example of a grid filter with a scan-matched proposal, from Debian's mrpt-common. */
const EXAMPLE = "/usr/share/mrpt/config_files/rbpf-slam/gridmapping_RBPF_grid_ICPbased_malaga.ini";
const HEADERS = "/usr/include/mrpt";

export const hasMrpt: boolean = [EXAMPLE, "/usr/bin/rbpf-slam", "/usr/bin/g++", join(HEADERS, "obs")].every(existsSync);

/** The CPU seconds of a program and all its threads. */
export function cpuSecondsOf(program: string, ...args: string[]): number {
  const { status, stderr } = spawnSync(
    "bash",
    ["-c", 'TIMEFORMAT="%U %S"; time "$@" >/dev/null', "-", program, ...args],
    {
      encoding: "utf8",
      env: { ...process.env, LC_ALL: "C" },
    },
  );
  if (status !== 0) throw new Error(`${program} failed: ${stderr}`);
  const [user, system] = (stderr.trim().split("\n").at(-1) as string).split(" ").map(Number);
  return user + system;
}

/** Runs `rbpf-slam` with its example's settings, but for `changes` and with its pictures and logs off. */
export function timeMrpt(log: string, changes: Record<string, number>, work: string): number {
  const [rawlog, config] = [join(work, "mrpt.rawlog"), join(work, "mrpt.ini")];
  execFileSync(converter(work), [log, rawlog], { stdio: "ignore" });
  const settings = {
    rawlog_file: rawlog,
    logOutput_dir: join(work, "mrpt"),
    ...changes,
    LOG_FREQUENCY: 0,
    SAVE_MAP_IMAGES: 0,
    SAVE_3D_SCENE: 0,
    SHOW_PROGRESS_IN_WINDOW: 0,
  };
  let text = readFileSync(EXAMPLE, "latin1");
  for (const [name, value] of Object.entries(settings))
    text = text.replace(new RegExp(`^${name}\\s*=.*$`, "m"), () => `${name}=${value}`);
  writeFileSync(config, text, "latin1");
  return cpuSecondsOf("rbpf-slam", config);
}

function converter(work: string): string {
  const program = join(work, "to-frames");
  const includes = readdirSync(HEADERS)
    .filter((part) => !part.endsWith(".h"))
    .map((part) => `-I${join(HEADERS, part, "include")}`);
  const libraries = ["obs", "poses", "math", "serialization", "io", "rtti", "core"].map((part) => `-lmrpt-${part}`);
  const source = packagePath("bench/laser/to-frames.cpp");
  if (!existsSync(program)) execFileSync("g++", ["-std=c++17", ...includes, source, "-o", program, ...libraries]);
  return program;
}
