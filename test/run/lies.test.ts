import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, it } from "vitest";
import { scratchFolder } from "../support/command.testing.ts";
import { readJson, succeed } from "./drive.testing.ts";

const folder = scratchFolder();
const [drive, out] = [join(folder, "drive"), join(folder, "out")];

beforeAll(() =>
  succeed("simulate", "country", "--out", drive, "--duration", "40", "--fault", "freeze:sensor=gnss,from=20,to=30"),
);

it("run tells of a frozen receiver once, with its span, and the report draws that", async () => {
  const { stderr } = await succeed("run", drive, "--out", out);
  expect(stderr).toMatch(/09:00:\d\d to 09:00:\d\d UTC: gnss repeated one position.*\[gnss-frozen\]/);
  const { warnings, start } = readJson(out, "summary.json");
  const found = warnings.filter(({ code }) => code === "gnss-frozen");
  expect(found.map(({ sensor, time, until }) => [sensor, Math.round(time - start), Math.round(until - start)])).toEqual(
    [["gnss", 20, 30]],
  );
  const report = readFileSync(join(out, "report.html"), "utf8");
  expect(report).toContain("gnss disagreed with the other sensors");
  expect(report).toMatch(/<g class="fault"><path fill="#\w+" d="M\d/);
  expect(report).not.toContain("nothing to flag");
});

it("inspect finds the same before any run", async () => {
  const { disagreements, warnings } = JSON.parse((await succeed("inspect", drive, "--json")).stdout);
  expect(disagreements.map(({ code, sensor, from_s }) => [code, sensor, Math.round(from_s)])).toEqual([
    ["gnss-frozen", "gnss", 20],
  ]);
  expect(warnings).toEqual([expect.stringMatching(/^From 20 to 30 s: gnss repeated/)]);
});
