import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { packagePath } from "../../src/base/package-path.js";
import { Random } from "../../src/base/random.js";
import { mean } from "../../src/base/statistics.js";
import { NS_PER_S, secondsFromNs } from "../../src/base/time.js";
import { resolveParameters } from "../../src/config/resolve.js";
import { decompress } from "../../src/datasets/carmen/decompress.js";
import { type CarmenScan, parseCarmen } from "../../src/datasets/carmen/log.js";
import { openTeam } from "../../src/datasets/open.js";
import { readTrajectory } from "../../src/datasets/trajectory.js";
import { compareMaps, type MapAgreement } from "../../src/evaluation/acceptance.js";
import { trajectoryError } from "../../src/evaluation/ate.js";
import { readEstimate } from "../../src/evaluation/files.js";
import { relationsError } from "../../src/evaluation/relations.js";
import type { OccupancyImage } from "../../src/laser/occupancy-image.js";
import { gridImage } from "../../src/results/grid-files.js";
import { componentsOf } from "../../src/results/team-result.js";
import { buildOffice, drawOffice } from "../../src/sim/office/plan.js";
import { simulate } from "../../src/sim/simulate.js";
import { runTeam } from "../../src/team/run-team.js";
import { measureCatchUp } from "../laser/catch-up.js";
import { cpuSecondsOf, hasMrpt, timeMrpt } from "../laser/mrpt.js";
import type { Row } from "../row.js";

const DATA = packagePath("../shared/data/laser");
const COVEY = packagePath("bin/covey.js");
const LOGS = ["intel", "aces"];
const SEEDS = 10;
const FIVE_MINUTES_NS = 300n * NS_PER_S;
/** MRPT is timed on this share of a log, as the whole takes long. */
const MRPT_SHARE = 0.25;
const PRINT_PEAK = "data:text/javascript,process.on('exit',()=>console.log('peak',process.resourceUsage().maxRSS))";

export async function* measure(work: string): AsyncIterable<Row> {
  const folder = join(work, "laser");
  mkdirSync(folder, { recursive: true });
  yield* simulatedTeams(folder);
  yield await catchUpRow(
    "the simulated office",
    "synthetic",
    scansOf(join(await office(folder, 1, "solo"), "robot_0.clf")),
  );
  if (!existsSync(DATA))
    return yield { measure: "real logs", data: "real", result: "skipped: ../shared/data is absent" };
  yield await catchUpRow("intel", "real", scansOf(logFile("intel")));
  for (const name of LOGS) for (const robots of [1, 3]) yield* realLog(name, robots, folder);
  for (const name of LOGS) yield againstMrpt(name, folder);
  for (const name of LOGS) yield memory(name, folder);
}

function logFile(name: string): string {
  return join(DATA, `${name}.clf.bz2`);
}

function textOf(file: string): string {
  return Buffer.from(decompress(readFileSync(file), file)).toString("latin1");
}

function scansOf(file: string): CarmenScan[] {
  return parseCarmen(textOf(file), file, console.error);
}

async function office(folder: string, seed: number, scenario: string): Promise<string> {
  const dataset = join(folder, `office-${scenario}-${seed}`);
  mkdirSync(dataset, { recursive: true });
  if (!existsSync(join(dataset, "synthetic.json"))) await simulate("laser", dataset, { seed, scenario });
  return dataset;
}

/** Each robot's grid in the true frame, by the one rigid alignment that fits the team's paths to the truth. */
async function mapOffice(
  dataset: string,
  seed: number,
): Promise<{ maps: OccupancyImage[]; ateM: number; joined: boolean }> {
  const recordings = await openTeam([dataset], { parameters: resolveParameters(), warn: console.error });
  const parameters = resolveParameters({ "team.size": recordings.length });
  const { robots } = await runTeam(recordings, { parameters, seed, threads: 0 });
  const error = trajectoryError(
    robots.flatMap(({ frames }) => frames),
    readTrajectory(join(dataset, "truth.tum")).poses,
  );
  const maps = robots.map(({ grid }) => {
    if (!grid || !error) throw new Error(`${dataset} gave no map`);
    return gridImage(grid.message, error.truthFromEstimate.compose(grid.mapFromOdom));
  });
  return { maps, ateM: error?.rmseM ?? Number.NaN, joined: componentsOf(robots).length === 1 };
}

async function* simulatedTeams(folder: string): AsyncIterable<Row> {
  const [toSolo, toTruth, ates]: [MapAgreement[], MapAgreement[], number[]] = [[], [], []];
  let joined = 0;
  for (let seed = 1; seed <= SEEDS; seed++) {
    const team = await mapOffice(await office(folder, seed, "team"), seed);
    const [solo] = (await mapOffice(await office(folder, seed, "solo"), seed)).maps;
    const truth = drawOffice(buildOffice(new Random(seed, "office")), solo.resolutionM);
    toSolo.push(...team.maps.map((map) => compareMaps(map, solo)));
    toTruth.push(...team.maps.map((map) => compareMaps(map, truth)));
    ates.push(team.ateM);
    joined += Number(team.joined);
  }
  const row = (measure: string, values: number[], least?: number): Row => ({
    measure: `office, 3 robots, ${SEEDS} seeds: ${measure}`,
    data: "synthetic",
    result: `${mean(values).toFixed(3)} (${Math.min(...values).toFixed(3)} to ${Math.max(...values).toFixed(3)})`,
    ...(least === undefined ? {} : { target: `≥ ${least}`, met: Math.min(...values) >= least }),
  });
  yield row(
    "acceptance index against one robot's map",
    toSolo.map((one) => one.acceptance),
    0.97,
  );
  yield row(
    "share of that map that each robot knows",
    toSolo.map((one) => one.coverage),
  );
  yield row(
    "acceptance index against the true map",
    toTruth.map((one) => one.acceptance),
  );
  yield row(
    "share of wall cells within a cell of a true wall",
    toTruth.map((one) => one.wallsInPlace),
  );
  yield row(`ATE in metres; ${joined} runs end in one map`, ates);
}

async function catchUpRow(name: string, data: Row["data"], scans: CarmenScan[]): Promise<Row> {
  const end = scans.findIndex(({ stampNs }) => stampNs - scans[0].stampNs >= FIVE_MINUTES_NS);
  const { cpuS, replayed, scans: own, dropped, longestWaitS } = await measureCatchUp(scans, end, 100);
  return {
    measure: `catching up on five minutes of ${name} (${replayed} key scans), 100 particles`,
    data,
    result: `${cpuS.toFixed(1)} CPU s; ${dropped} of ${own} own scans dropped, longest wait ${(1000 * longestWaitS).toFixed(0)} ms`,
    target: "≤ 10 s, none dropped",
    met: cpuS <= 10 && dropped === 0,
  };
}

function* realLog(name: string, robots: number, folder: string): Iterable<Row> {
  const out = join(folder, `${name}-${robots}`);
  const cpuS = cpuSecondsOf(process.execPath, COVEY, "run", logFile(name), "--robots", `${robots}`, "--out", out);
  const { translation, rotationDeg, matched, relations } = relationsError(
    readEstimate(out).poses,
    join(DATA, `${name}.relations`),
  );
  const { components, bytes } = JSON.parse(readFileSync(join(out, "summary.json"), "utf8"));
  const sent = robots > 1 ? `; ${components.length} map, ${(bytes.total / 1e3).toFixed(0)} KB sent` : "";
  yield {
    measure: `${name}, ${robots} robot${robots > 1 ? "s" : ""}: mean error on ${matched} of ${relations} relations`,
    data: "real",
    result: `${translation.mean.toFixed(3)} m, ${rotationDeg.mean.toFixed(2)}°${sent}`,
    target: "≤ 0.1 m",
    met: translation.mean <= 0.1 && matched === relations && components.length === 1,
  };
  if (robots > 1) return;
  const stampsNs = scansOf(logFile(name)).map(({ stampNs }) => stampNs);
  const pace = secondsFromNs(stampsNs[stampsNs.length - 1] - stampsNs[0]) / cpuS;
  const result = `${cpuS.toFixed(1)} CPU s, ${pace.toFixed(0)} × real time`;
  yield {
    measure: `${name}, 30 particles: all of \`covey run\``,
    data: "real",
    result,
    target: "≥ 10 ×",
    met: pace >= 10,
  };
}

function againstMrpt(name: string, folder: string): Row {
  const measure = `first ${100 * MRPT_SHARE} % of ${name}, 30 particles: CPU time against MRPT's rbpf-slam`;
  if (!hasMrpt)
    return {
      measure,
      data: "real",
      result: "skipped: needs g++ and Debian's mrpt-apps, mrpt-common and libmrpt-obs-dev",
    };
  const [lines, part] = [textOf(logFile(name)).split("\n"), join(folder, "part.clf")];
  writeFileSync(part, `${lines.slice(0, MRPT_SHARE * lines.length).join("\n")}\n`);
  const ours = cpuSecondsOf(process.execPath, COVEY, "run", part, "--out", join(folder, "part"));
  const theirs = timeMrpt(part, 30, folder);
  return {
    measure,
    data: "real",
    result: `${ours.toFixed(1)} s against ${theirs.toFixed(1)} s`,
    target: "no slower",
    met: ours <= theirs,
  };
}

function memory(name: string, folder: string): Row {
  const run = [COVEY, "run", logFile(name), "--set", "laser.particles=100", "--out", join(folder, `${name}-100`)];
  const printed = execFileSync(process.execPath, ["--import", PRINT_PEAK, ...run], { encoding: "utf8", stdio: "pipe" });
  const peakMb = Math.max(...Array.from(printed.matchAll(/^peak (\d+)/gm), ([, kib]) => (Number(kib) * 1024) / 1e6));
  const measure = `${name}, 100 particles: peak resident memory of \`covey run\``;
  return { measure, data: "real", result: `${peakMb.toFixed(0)} MB`, target: "≤ 500 MB", met: peakMb <= 500 };
}
