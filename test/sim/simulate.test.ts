import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { covey } from "../support/covey.js";
import { scratch } from "../support/scratch.js";

/** A camera that drives a bend at 8 m/s, in KITTI's format and frame. */
function writeRoute(folder: string, frames: number) {
  const lines = Array.from({ length: frames }, (_, i) => {
    const [cos, sin] = [Math.cos(i / 100), Math.sin(i / 100)];
    return [cos, 0, sin, 80 * (1 - cos), 0, 1, 0, 0, -sin, 0, cos, 80 * sin].join(" ");
  });
  writeFileSync(join(folder, "route.txt"), lines.join("\n"));
  return join(folder, "route.txt");
}

describe("covey simulate", () => {
  it("renders a route that the real odometry follows, labelled synthetic", async () => {
    const folder = scratch();
    const [town, out] = [join(folder, "town"), join(folder, "out")];
    expect((await covey("simulate", "--route", writeRoute(folder, 20), "--width", "480", "--out", town)).status).toBe(
      0,
    );
    const { stdout } = await covey(
      "run",
      town,
      "--ground-truth",
      join(folder, "route.txt"),
      "--threads",
      "0",
      "--out",
      out,
    );
    expect(stdout).toContain("synthetic");
    expect(JSON.parse(readFileSync(join(out, "summary.json"), "utf8")).ate).toBeLessThan(0.1);
  });

  it("replaces its own earlier dataset, but no other folder", async () => {
    const folder = scratch();
    const [route, town] = [writeRoute(folder, 3), join(folder, "town")];
    await covey("simulate", "--route", route, "--width", "64", "--out", town);
    await covey("simulate", "--route", route, "--width", "64", "--frames", "2", "--out", town);
    expect(readdirSync(join(town, "image_1"))).toEqual(["000000.jpg", "000001.jpg"]);
    const refused = await covey("simulate", "--route", route, "--out", folder);
    expect(refused).toMatchObject({ status: 2, stderr: expect.stringContaining("no simulation made") });
  });

  it("names a route that is too short", async () => {
    const folder = scratch();
    const { status, stderr } = await covey("simulate", "--route", writeRoute(folder, 1), "--out", join(folder, "town"));
    expect([status, stderr]).toEqual([2, expect.stringContaining("route.txt: a route needs at least two poses")]);
  });
});
