// Installs and builds whatever is missing. Plain JavaScript, because it runs before anything is installed.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const { dependencies, devDependencies } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
const folders = createRequire(import.meta.url).resolve.paths("any") ?? [];
const installed = Object.keys({ ...dependencies, ...devDependencies }).every((name) =>
  folders.some((folder) => existsSync(join(folder, name, "package.json"))),
);

// `npm ci` builds too, through the `prepare` script.
const command = installed ? ["run", "--silent", "build"] : ["ci", "--include=dev", "--no-audit", "--no-fund"];
const { status } = spawnSync("npm", command, {
  cwd: root,
  stdio: ["ignore", 2, 2],
  shell: process.platform === "win32",
});
process.exit(status ?? 1);
