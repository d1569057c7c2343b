/** `npm run bench [-- SUITE…]` prints a Markdown table for each suite. */
import { mkdirSync } from "node:fs";
import { loadModule, moduleNames } from "../src/base/load-modules.js";
import { packagePath } from "../src/base/package-path.js";
import type { BenchModule } from "./row.js";

const SUITES = new URL("./suites/", import.meta.url);
const known = moduleNames(SUITES);
const asked = process.argv.slice(2);
const unknown = asked.find((name) => !known.includes(name));
if (unknown !== undefined) {
  console.error(`error: no suite "${unknown}". The suites are: ${known.join(", ")}.`);
  process.exit(2);
}

const work = process.env.COVEY_BENCH_DIR ?? packagePath("out/bench");
mkdirSync(work, { recursive: true });
for (const name of asked.length > 0 ? asked : known) {
  console.log(`\n## ${name}\n\n| Measure | Data | Result | Target | Met |\n|---|---|---|---|---|`);
  for await (const row of (await loadModule<BenchModule>(SUITES, name)).measure(work)) {
    const met = row.met === undefined ? "" : row.met ? "yes" : "**no**";
    console.log(`| ${row.measure} | ${row.data} | ${row.result} | ${row.target ?? ""} | ${met} |`);
  }
}
