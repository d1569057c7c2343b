import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import { covey } from "../support/covey.js";
import { hasSharedData } from "../support/shared.js";
import { type Program, until } from "./support/network.js";
import { KARLSRUHE, karlsruheAte, lastJson, launchThree, readSummary, save, script, stage } from "./support/team.js";
import { hasRos } from "./support/workspace.js";

const sum = (values: number[]) => values.reduce((a, b) => a + b, 0);
const trajectories = (robots) => robots.map(({ id, folder }) => join(folder, `robot_${id}.tum`));

async function readTap(wire: Program) {
  const before = wire.output.length;
  wire.signal("SIGUSR1");
  await until("the tap's totals", 30, () => wire.output.slice(before).endsWith("}\n"));
  return lastJson(wire);
}

async function merge(robots, limitS: number) {
  expect(await Promise.all(robots.map(({ player }) => player.exited))).toEqual([0, 0, 0]);
  for (const robot of robots) {
    await until(
      `robot ${robot.id} to join the others`,
      limitS,
      async () => (await save(robot))?.components[0].length === 3,
    );
  }
  // The last episode of optimization may still be under way.
  await sleep(20_000);
}

async function stop(robots) {
  expect(await Promise.all(robots.map(({ nodes }) => nodes.signal("SIGINT")))).toEqual([0, 0, 0]);
  const summaries = robots.map(({ folder }) => readSummary(folder));
  for (const { components } of summaries) expect(components).toEqual([[0, 1, 2]]);
  return summaries;
}

describe.skipIf(!hasRos() || !hasSharedData)("three robots in three network namespaces, on karlsruhe-0019", () => {
  it("end in one map as good as the embedded bus's, and send nothing but the protocol", async () => {
    const { folder, network } = stage("team");
    const embedded = join(folder, "embedded");
    const reference = await covey("run", KARLSRUHE, "--robots", "3", "--overlap", "10", "--out", embedded);
    expect(reference.status, reference.stderr).toBe(0);
    const embeddedAte = karlsruheAte(trajectories([0, 1, 2].map((id) => ({ id, folder: embedded }))));

    const bags = join(folder, "bags");
    expect((await covey("split", KARLSRUHE, "--robots", "3", "--overlap", "10", "--out", bags)).status).toBe(0);

    const wire = network.start(...script("wire.py"));
    await wire.says(/listening/);
    const startMs = Date.now();
    const robots = await launchThree(network, join(folder, "out"), (id) => ({
      dataset: join(bags, `robot_${id}`),
      rate: 0.4,
    }));
    await Promise.all(robots.map(({ player }) => player.says(/playing/)));
    await sleep(10_000);
    const started = await readTap(wire);
    await sleep(15_000);
    const driving = await readTap(wire);
    await merge(robots, 120);
    const summaries = await stop(robots);

    const { bytes, missed } = await readTap(wire);
    const { discovery, "not DDS": notDds, unknown = 0, ...topics } = bytes;
    const counted = sum(summaries.map((summary) => summary.bytes.total));
    const ate = karlsruheAte(trajectories(robots));
    console.table({
      "ATE on ROS 2, m": ate,
      "ATE on the embedded bus, m": embeddedAte,
      "bytes counted on ROS 2": counted,
      "bytes counted on the embedded bus": readSummary(embedded).bytes.total,
      "bytes on the wire: Covey's topics": sum(Object.values(topics)),
      "bytes on the wire: DDS discovery": discovery,
      "  of which while the nodes start": started.bytes.discovery,
      "  bytes a second after that": Math.round((driving.bytes.discovery - started.bytes.discovery) / 15),
      "bytes on the wire: ARP, IGMP, unattributed": notDds + unknown,
      "frames that the tap missed": started.missed + driving.missed + missed,
      "seconds from launch to exit": (Date.now() - startMs) / 1000,
    });
    expect(sum(summaries.map(({ members }) => members[0].frames))).toBe(373 + 2 * 10);
    expect(ate).toBeLessThan(1.25 * embeddedAte);
    expect(Object.keys(topics).filter((topic) => !/^\/robot_\d\/radio\/\w+$/.test(topic))).toEqual([]);
    expect(sum(Object.values(topics))).toBeGreaterThan(counted);
  });

  it("end in one map after packet loss, a partition, and kill -9 of each kind of node", async () => {
    const { folder, network } = stage("faults");
    network.impair({ lossPercent: 20 });
    const robots = await launchThree(network, join(folder, "out"), () => ({
      dataset: KARLSRUHE,
      robots: 3,
      overlap: 10,
      rate: 0.15,
    }));
    const kill = async (id: number, node: string) => {
      const { nodes } = robots[id];
      await nodes.says(new RegExp(`${node}\\]: running`));
      const pids = [
        ...nodes.output.matchAll(new RegExp(`\\[${node}-\\d+\\]: process started with pid \\[(\\d+)`, "g")),
      ];
      process.kill(Number(pids.at(-1)?.[1]), "SIGKILL");
      await nodes.says(new RegExp(`${node}\\]: running[^]*${node}\\]: running`));
    };
    await Promise.all(robots.map(({ player }) => player.says(/playing/)));
    await sleep(10_000);
    network.impair({ lossPercent: 20, cutOff: 1 });
    // Longer than a DDS lease and than Covey's own patience, so that both give the robot up.
    const partition = sleep(45_000);
    await Promise.all([kill(0, "places"), kill(1, "relpose"), kill(2, "odometry"), kill(1, "display")]);
    await partition;
    network.impair({ lossPercent: 20 });
    await Promise.all([kill(0, "optimizer"), kill(1, "places"), kill(2, "relpose")]);

    await merge(robots, 300);
    // This one must get the merged map back from its store and the last update alone.
    await kill(0, "display");
    await kill(1, "optimizer");
    await sleep(15_000);
    const summaries = await stop(robots);
    const ate = karlsruheAte(trajectories(robots.slice(0, 2)));
    const frames = summaries.map(({ members }) => members[0].frames);
    console.table({
      "ATE of robots 0 and 1, m": ate,
      "frames with a pose, of 393": sum(frames),
      "bytes counted": sum(summaries.map((one) => one.bytes.total)),
    });
    // Only a dead odometry misses frames. Its new run passes no known place, so it stays in a frame of its own.
    expect(ate).toBeLessThan(2);
    expect(frames.slice(0, 2)).toEqual([131, 131]);
  });
});
