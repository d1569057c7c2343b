/** Run by CMake with the install prefix: writes an executable for each node, and the list that the launch files read. */
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DISPLAY, nodesOf, PLAYER, sensorsWithSuites, VIEWER } from "./registry.js";

const [prefix] = process.argv.slice(2);
const suites: Record<string, string[]> = {};
for (const sensor of sensorsWithSuites())
  suites[sensor] = [...(await nodesOf(sensor)).map(({ name }) => name), DISPLAY];
writeFileSync(join(prefix, "share/covey_slam/suites.json"), `${JSON.stringify(suites)}\n`);

const folder = join(prefix, "lib/covey_slam");
mkdirSync(folder, { recursive: true });
function writeExecutable(name: string, script: string): void {
  const text = `#!/bin/sh\nexec node "$(dirname "$0")/../../share/covey_slam/dist/"${script} "$@"\n`;
  writeFileSync(join(folder, name), text, { mode: 0o755 });
}
for (const name of new Set([...Object.values(suites).flat(), VIEWER, PLAYER]))
  writeExecutable(name, `ros/main.js ${name}`);
writeExecutable("covey", "cli/main.js");
