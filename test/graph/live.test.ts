import { describe, expect, it } from "vitest";
import { LiveTeam, ringPaths } from "./live-team.js";

async function ring(solver: string, robots = 5) {
  const live = await LiveTeam.start(robots, { "graph.solver": solver });
  const keys = await live.driveAll(ringPaths(robots, 40));
  live.matchEnds(keys);
  expect(await live.team.finish()).toBe(true);
  return live;
}

describe("the live optimizer", () => {
  it("closes a ring of robots as the central solver does, for a fraction of the bytes", async () => {
    const [twoLevel, central] = [await ring("two-level"), await ring("central")];
    expect(twoLevel.components()).toEqual([[0, 1, 2, 3, 4]]);
    expect(twoLevel.team.warnings).toEqual([]);
    expect(twoLevel.ate()).toBeLessThan(1);
    expect(twoLevel.ate() / central.ate()).toBeCloseTo(1, 1);
    expect(twoLevel.team.traffic.bytes.graph).toBeLessThan(central.team.traffic.bytes.graph / 3);
  });
});
