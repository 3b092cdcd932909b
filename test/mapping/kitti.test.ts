import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { scratchFolder } from "../support/command.testing.ts";
import { describeWith } from "../support/needs.testing.ts";
import { rms } from "./drives.testing.ts";
import { absoluteDistances, runHalf } from "./kitti.testing.ts";

const folder = scratchFolder();
const DRIVES = ["0013", "0005"] as const;

describeWith(["data"], "KITTI in a map of its even sweeps", () => {
  beforeAll(async () => {
    for (const number of DRIVES)
      await runHalf(number, "even", join(folder, number, "first"), { saveMap: join(folder, number, "map") });
  });

  test.each(DRIVES)("%s from midway, with no GNSS, is found within 2 s and stays within 5 cm RMS", async (number) => {
    const [first, second, map] = ["first", "second", "map"].map((name) => join(folder, number, name));
    const { map: figures, status, frames } = await runHalf(number, "odd", second, { map });
    expect(figures?.localization?.first_match_s ?? Infinity).toBeLessThan(2);
    expect(status.tracking).toBeGreaterThan(0.8 * frames);
    for (const name of ["live.csv", "trajectory.csv"])
      expect(rms(await absoluteDistances(join(second, name), join(first, "trajectory.csv")))).toBeLessThan(0.05);
  });

  test("a drive from another place says that it is not in the map, and claims no place", async () => {
    const { map, origin, warnings } = await runHalf("0005", "odd", join(folder, "elsewhere"), {
      map: join(folder, "0013", "map"),
    });
    expect([origin, map?.localization?.matches]).toEqual([null, 0]);
    expect(warnings.map(({ code }) => code)).toContain("not-in-map");
  });
});
