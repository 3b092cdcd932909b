import { spawn } from "node:child_process";
import { once } from "node:events";
import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { BIN, execute, fleetpose, scratchFolder } from "../support/command.testing.ts";
import { contentsOf, RESULTS, readJson, simulateLoop, succeed } from "./drive.testing.ts";

const folder = scratchFolder();
const [drive, earlier] = [join(folder, "drive"), join(folder, "earlier")];
let copies = 0;

function copyOf(source: string) {
  const copy = join(folder, `copy-${copies++}`);
  cpSync(source, copy, { recursive: true });
  return copy;
}

function edit(path: string, change: (text: string) => string) {
  writeFileSync(path, change(readFileSync(path, "utf8")));
}

function expectRefusal(result, status: number, message: RegExp) {
  expect(result).toEqual({ status, stdout: "", stderr: expect.stringMatching(message) });
  expect(result.stderr).not.toMatch(/\n\s+at |FLEETPOSE_DEBUG/);
}

beforeAll(async () => {
  await simulateLoop(drive, 2);
  await succeed("run", drive, "--out", earlier, "--without", "lidar");
  writeFileSync(join(earlier, "notes.txt"), "mine");
});

describe("bad input is named, and nothing is written", () => {
  it.each([
    ["a missing drive", (copy) => rmSync(copy, { recursive: true }), [], /copy-\d+ does not exist/],
    ["a missing file", (copy) => rmSync(join(copy, "imu.csv")), [], /imu\.csv.*\[file-missing\]/],
    [
      "a wrong rig key",
      (copy) => edit(join(copy, "rig.yaml"), (text) => text.replace("lever_arm", "leverarm")),
      [],
      /rig\.yaml.*leverarm.*lever_arm/,
    ],
    ["an IMU alone", () => {}, ["--without", "gnss,lidar"], /neither GNSS nor LiDAR.*\[unobservable\]/],
    [
      "no usable fix",
      (copy) => edit(join(copy, "gnss.pos"), (text) => text.replaceAll(" 1 14 ", " 0 0 ")),
      ["--without", "imu,lidar"],
      /\[unobservable\]/,
    ],
    [
      "an IMU, and no usable fix",
      (copy) => edit(join(copy, "gnss.pos"), (text) => text.replaceAll(" 1 14 ", " 0 0 ")),
      ["--without", "lidar"],
      /\[unobservable\]/,
    ],
  ])("%s", async (_, spoil, flags, message) => {
    const [copy, out] = [copyOf(drive), join(folder, "never", "written")];
    spoil(copy);
    expectRefusal(await fleetpose("run", copy, "--out", out, ...flags), 1, message);
    expect(existsSync(join(folder, "never"))).toBe(false);
  });

  it.each([
    [["--without", "radar"], /radar.*gnss, imu, lidar, wheel/],
    [["--gnss-outage", "55:40"], /end after they start/],
    [["--gnss-outage", "1:2", "--without", "gnss"], /no GNSS to withhold/],
  ])("a wrong call: %j", async (flags, message) => {
    expectRefusal(await fleetpose("run", drive, "--out", join(folder, "unused"), ...flags), 2, message);
  });
});

it("a truncated sweep is named and counted, and the run goes on", async () => {
  const [copy, out] = [copyOf(drive), join(folder, "truncated")];
  const name = readdirSync(join(copy, "sweeps")).sort()[10];
  truncateSync(join(copy, "sweeps", name), 5003);
  const { stderr } = await succeed("run", copy, "--out", out);
  const { warnings, rejected, frames } = readJson(out, "summary.json");
  expect(stderr).toContain(name);
  expect(warnings.some(({ text }) => text.includes(name))).toBe(true);
  expect(rejected).toContainEqual(expect.objectContaining({ sensor: "lidar", count: 1 }));
  expect(frames).toBeGreaterThanOrEqual(19);
});

describe("an earlier result and the user's files", () => {
  /** Sends the signal at the first frame. */
  async function interrupt(out: string, signal: NodeJS.Signals) {
    const child = spawn(process.execPath, [BIN, "run", drive, "--out", out]);
    child.stderr.on("data", (text) => String(text).includes("localizing") && !child.killed && child.kill(signal));
    return (await once(child, "close"))[1];
  }

  it("survive Ctrl-C", async () => {
    const out = copyOf(earlier);
    expect(await interrupt(out, "SIGINT")).toBe("SIGINT");
    expect(contentsOf(out)).toEqual(contentsOf(earlier));
  });

  it("survive a kill, and the next run replaces all results, clears up and keeps the rest", async () => {
    const out = copyOf(earlier);
    const before = contentsOf(earlier);
    await interrupt(out, "SIGKILL");
    expect(contentsOf(out)).toMatchObject(before);
    expect(readdirSync(out)).toHaveLength(RESULTS.length + 2);
    await succeed("run", drive, "--out", out, "--without", "lidar,imu");
    const after = contentsOf(out);
    expect(Object.keys(after)).toEqual(Object.keys(before));
    expect(Object.keys(after).filter((name) => after[name] === before[name])).toEqual(["notes.txt"]);
  });

  it("survive a disk that takes no more", async () => {
    const out = copyOf(earlier);
    const limited = [
      "-c",
      'ulimit -f 16; exec "$@"',
      "sh",
      process.execPath,
      BIN,
      "run",
      drive,
      "--out",
      out,
      "--without",
      "lidar",
    ];
    expectRefusal(await execute("sh", limited), 1, /cannot be written to .*size limit.*\[output-failed\]/);
    expect(contentsOf(out)).toEqual(contentsOf(earlier));
  });

  it("are not replaced where they are the reference, a folder, or the output path itself", async () => {
    const out = copyOf(earlier);
    const run = (...flags: string[]) => fleetpose("run", drive, ...flags);
    expectRefusal(
      await run("--out", out, "--reference", join(out, "trajectory.tum")),
      1,
      /trajectory\.tum is an input/,
    );
    expectRefusal(await run("--out", join(out, "notes.txt")), 1, /notes\.txt: it is a file/);
    expect(contentsOf(out)).toEqual(contentsOf(earlier));
    const own = copyOf(drive);
    renameSync(join(own, "reference.csv"), join(own, "trajectory.csv"));
    edit(join(own, "rig.yaml"), (text) => text.replace("reference.csv", "trajectory.csv"));
    expectRefusal(await fleetpose("run", own, "--out", own), 1, /trajectory\.csv is an input/);
    mkdirSync(join(folder, "odd", "report.html"), { recursive: true });
    expectRefusal(await run("--out", join(folder, "odd")), 1, /report\.html is a folder/);
  });
});

it("the same drive gives the same bytes, but for the CPU times", async () => {
  const out = join(folder, "again");
  await succeed("run", drive, "--out", out, "--without", "lidar");
  const [first, second] = [earlier, out].map((result) =>
    RESULTS.map((name) => readFileSync(join(result, name), "utf8").replace(/"cpu_ms_per_frame": \{[^}]*\}/, "")),
  );
  expect(second).toEqual(first);
});
