import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { FAULT_KINDS, SCENARIO_NAMES } from "@fleetpose/simulation";
import { expect, test } from "vitest";
import { BIN, fleetpose, scratchFolder } from "../support/command.testing.ts";

const scratch = scratchFolder();

test("a drive and a survey replace each other, and nothing else", async () => {
  const out = join(scratch, "new", "drive");
  const first = await fleetpose("simulate", "tunnel", "--out", out, "--duration", "0.5", "--fault", "second-lidar");
  expect(first).toMatchObject({
    status: 0,
    stdout: expect.stringContaining(out),
    stderr: expect.stringContaining("100%"),
  });
  expect(readdirSync(join(out, "sweeps"))).toHaveLength(5);
  expect(readFileSync(join(out, "rig.yaml"), "utf8")).not.toMatch(/noise|offset|voxel/);
  writeFileSync(join(out, "notes.txt"), "mine");
  await fleetpose("simulate", "rail", "--out", out, "--duration", "2", "--columns", "16");
  const survey = ["notes.txt", "pass.las", "reference.las", "simulation.json", "trajectory.tum", "truth.tum"];
  expect(readdirSync(out).sort()).toEqual(survey);
  writeFileSync(join(out, ".pass.las.partial"), "of a simulation that was killed");
  expect((await fleetpose("simulate", "country", "--out", out, "--duration", "1", "--seed", "7")).status).toBe(0);
  const expected = ["gnss.pos", "imu.csv", "notes.txt", "reference.csv", "rig.yaml", "simulation.json"];
  expect(readdirSync(out).sort()).toEqual(expected);
});

test("a folder of the user's is refused and left alone", async () => {
  const out = join(scratch, "real");
  mkdirSync(out);
  writeFileSync(join(out, "rig.yaml"), "vehicle: van-7\n");
  const { status, stderr } = await fleetpose("simulate", "country", "--out", out, "--duration", "1");
  expect([status, stderr]).toEqual([1, expect.stringMatching(/not an earlier simulation.*new or empty folder/)]);
  expect(readdirSync(out)).toEqual(["rig.yaml"]);
  expect(readFileSync(join(out, "rig.yaml"), "utf8")).toBe("vehicle: van-7\n");
});

test("a simulation that is killed leaves no rig.yaml, not even the one that it was replacing", async () => {
  const out = join(scratch, "killed");
  cpSync("test/fixtures/simulation/v1", out, { recursive: true });
  writeFileSync(join(out, "rig.yaml"), "vehicle: earlier\n");
  const child = spawn(process.execPath, [BIN, "simulate", "harbour", "--out", out]);
  const [progress] = await once(child.stderr, "data");
  child.kill("SIGKILL");
  await once(child, "exit");
  expect(String(progress)).toContain("simulating harbour");
  expect(readdirSync(out)).toContain("simulation.json");
  expect(readdirSync(out)).not.toContain("rig.yaml");
});

test.each([
  [["moon"], /no scenario "moon"/],
  [["loop", "--seed", "one"], /Give a number/],
  [["loop", "--fault", "pps:sensor=lidar,restart=true"], /cannot restart each second/],
])("%j is a wrong call, and writes nothing", async (args, message) => {
  const out = join(scratch, "never");
  expect(await fleetpose("simulate", ...args, "--out", out)).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(message),
  });
  expect(existsSync(out)).toBe(false);
});

test("the help names every scenario, and the manual every scenario and fault", async () => {
  const { stdout } = await fleetpose("simulate", "--help");
  const manual = readFileSync("docs/simulation.md", "utf8");
  expect(SCENARIO_NAMES.filter((name) => !stdout.includes(name))).toEqual([]);
  expect([...SCENARIO_NAMES, ...FAULT_KINDS].filter((name) => !manual.includes(`| \`${name}\` |`))).toEqual([]);
});
