import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, readdirSync, readFileSync, watch, writeFileSync } from "node:fs";
import { join } from "node:path";
import { MapStore } from "@fleetpose/formats/map";
import { beforeAll, expect, test } from "vitest";
import { readCsv, readJson, succeed } from "../run/drive.testing.ts";
import { BIN, fleetpose, scratchFolder } from "../support/command.testing.ts";
import { ROOT } from "../support/real-data.ts";

const folder = scratchFolder();
const at = (...names: string[]) => join(folder, ...names);
/** The first 3 s of the terraces with RTK, as version 1 of the format holds them. */
const FIXTURE = join(ROOT, "test/fixtures/map/v1");

/** Reads every cloud and descriptor, which checks every file. */
function readWhole(path: string) {
  const { id, drives } = new MapStore(path).open();
  for (const drive of drives)
    for (const i of drive.keyframes.keys())
      expect(drive.cloud(i).count * drive.descriptor(i).length).toBeGreaterThan(0);
  return { id, drives: drives.length };
}

beforeAll(async () => {
  await succeed("simulate", "terraces", "--out", at("drive"), "--duration", "3", "--columns", "450");
  await succeed("run", at("drive"), "--out", at("alone"), "--save-map", at("van"));
});

test("map merge ties a drive to a map of the first format, and doing it again adds nothing", async () => {
  const merge = async () =>
    JSON.parse((await succeed("map", "merge", `${FIXTURE}@1`, at("van"), "--out", at("both"), "--json")).stdout);
  const { version, ties, drives } = await merge();
  expect([ties > 2, drives[0].moved_rms_m < 0.01, drives[1].moved_rms_m > 0.2]).toEqual([true, true, true]);
  expect((await merge()).version).toBe(version);
  expect((await succeed("map", "list", at("both"))).stdout).toMatch(new RegExp(`^${version}  2 drives.*\n$`));
});

test("kill -9 at any point of a write leaves the version before whole, and the write can be done again", async () => {
  const before = readWhole(FIXTURE);
  let interrupted = 0;
  for (const changes of [1, 2, 4]) {
    const store = at(`killed-${changes}`);
    cpSync(FIXTURE, store, { recursive: true });
    let seen = 0;
    const watcher = watch(join(store, "blobs"), () => ++seen === changes && child.kill("SIGKILL"));
    const child = spawn(process.execPath, [BIN, "map", "merge", at("van"), "--out", store], { stdio: "ignore" });
    await once(child, "exit");
    watcher.close();
    // The signal may come too late, and then the new version is whole.
    if (new MapStore(store).versions().length === 1) {
      interrupted++;
      expect(readWhole(store)).toEqual(before);
      await succeed("map", "merge", at("van"), "--out", store);
    }
    expect([new MapStore(store).versions(), readWhole(store).drives]).toEqual([[1, 2], 2]);
  }
  expect(interrupted).toBeGreaterThan(0);
});

test("a rig's version stays in use as the map grows, and gives the same bytes", async () => {
  cpSync(FIXTURE, at("growing"), { recursive: true });
  const { id } = readWhole(FIXTURE);
  writeFileSync(at("drive", "pinned.yaml"), `${readFileSync(at("drive", "rig.yaml"), "utf8")}map: ${id}\n`);
  const run = ["run", at("drive"), "--rig", at("drive", "pinned.yaml")];
  await succeed(...run, "--map", at("growing"), "--save-map", at("growing"), "--out", at("first"));
  await succeed(...run, "--map", at("growing"), "--out", at("second"));
  expect(readJson(at("first", "summary.json")).map).toMatchObject({
    localization: { version: id },
    saved: { drives: 2 },
  });
  expect(readJson(at("second", "summary.json")).errors.smoothed.unaligned.ate.rmse).toBeLessThan(0.05);
  for (const name of ["live.csv", "trajectory.csv"])
    expect(readCsv(at("second", name))).toEqual(readCsv(at("first", name)));
  const unnamed = await fleetpose(...run, "--out", at("third"));
  expect([unnamed.status, unnamed.stderr]).toEqual([2, expect.stringMatching(/Give its folder with --map/)]);
});

test("a drive that cannot be placed in the map fails, with its results written and the map as it was", async () => {
  cpSync(FIXTURE, at("elsewhere"), { recursive: true });
  await succeed("simulate", "industrial", "--out", at("other"), "--duration", "2", "--columns", "450");
  const { status, stderr } = await fleetpose(
    "run",
    at("other"),
    "--without",
    "gnss",
    "--out",
    at("lost"),
    "--save-map",
    at("elsewhere"),
  );
  expect([status, stderr]).toEqual([1, expect.stringMatching(/shares no place.*\[no-overlap]/)]);
  expect([existsSync(at("lost", "trajectory.csv")), readdirSync(at("elsewhere", "versions"))]).toEqual([true, ["1"]]);
});
