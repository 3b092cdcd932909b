import { mkdtempSync, readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { SECOND } from "@fleetpose/geodesy";
import { avroType, encodeMessage, type Message } from "@fleetpose/messages";
import { simulateDrive } from "@fleetpose/simulation";
import avro from "avsc";
import fc from "fast-check";
import { expect, test } from "vitest";
import { scratchFolder } from "../../../test/support/command.testing.ts";
import { origin, writeArchive } from "./archive.testing.ts";
import { ArchiveWriter, listDrives, mayOverlap, openStoredDrive } from "./index.ts";

const scratch = scratchFolder();
const newFolder = () => mkdtempSync(join(scratch, "archive-"));

/** A second before 2026-05-04T13:00:00Z. */
const START = 1_777_899_599n * SECOND;
const options = { vehicle: "van", duration: 3, startTime: START, columns: 40, faults: ["power-on:sensor=imu"] };
const MESSAGES = [...simulateDrive("industrial", options).records()];

async function read(folder: string, readOptions = {}) {
  const [drive] = await listDrives(folder);
  const stored = await openStoredDrive(drive, readOptions);
  const messages = [];
  for await (const message of stored.records()) messages.push(message);
  return messages;
}

const ofSensor = (messages: Message[], sensor: string) => messages.filter(({ value }) => value.sensor === sensor);
const bytesOf = (messages: Message[]) => Buffer.concat(messages.map(encodeMessage)).toString("base64");

async function fileOf(folder: string, type: string) {
  return (await listDrives(folder))[0].files.findLast((file) => file.type === type);
}

test("version 1 of the archive is read", async () => {
  const messages = await read(fileURLToPath(new URL("../../../test/fixtures/archive/v1", import.meta.url)));
  expect(messages.map(({ type, value }) => [type, value.time - START])).toEqual([
    ["Rig", 0n],
    ...[0n, 1n, 2n].map((second) => ["GnssEpoch", second * SECOND]),
    ["DriveEnd", 2n * SECOND],
  ]);
});

test("records lie under their vehicle and their hour, even with stamps from power-on, in files that avsc reads", async () => {
  const folder = await writeArchive(newFolder(), MESSAGES);
  expect(readdirSync(join(folder, "live", "van"))).toEqual(["2026-05-04T12", "2026-05-04T13"]);
  const { path, records } = await fileOf(folder, "LidarSweep");
  expect(await avro.createFileDecoder(path, { parseHook: avroType }).toArray()).toHaveLength(records);
});

test("records that came in any order, some of them twice, are replayed once each, in order", async () => {
  const arrivals = fc.tuple(fc.shuffledSubarray(MESSAGES, { minLength: MESSAGES.length }), fc.subarray(MESSAGES));
  const property = fc.asyncProperty(arrivals, async ([all, repeats]) => {
    const messages = await read(await writeArchive(newFolder(), all.slice(0, 50), repeats, all.slice(50)));
    expect([messages.length, messages[0].type]).toEqual([MESSAGES.length, "Rig"]);
    for (const { sensor, count } of MESSAGES.at(-1).value.streams) {
      expect(bytesOf(ofSensor(messages, sensor))).toBe(bytesOf(ofSensor(MESSAGES, sensor)));
      expect(messages.at(-1).value.streams).toContainEqual({ sensor, count });
    }
    const times = messages
      .filter(({ type }) => type === "LidarSweep" || type === "GnssEpoch")
      .map(({ value }) => Number(value.time - START) / 1e9);
    expect(Math.min(...times.slice(1).map((time, i) => time - times[i]))).toBeGreaterThan(-0.11);
  });
  await fc.assert(property, { seed: 1, numRuns: 4 });
});

test("a time range is a whole drive of its own", async () => {
  const folder = await writeArchive(newFolder(), MESSAGES);
  const range = { from: START + (3n * SECOND) / 4n, to: START + (7n * SECOND) / 4n };
  const messages = await read(folder, range);
  expect(messages[0].value.time).toBe(range.from);
  for (const sensor of ["imu", "lidar"])
    expect(ofSensor(messages, sensor).map(({ value }) => value.sequence)).toEqual([...Array(10).keys()]);
  expect(messages.at(-1).value.streams).toContainEqual({ sensor: "gnss", count: 1 });
  const [drive] = await listDrives(folder);
  expect([range, { to: START - SECOND }, { from: START + 9n * SECOND }].map((one) => mayOverlap(drive, one))).toEqual([
    true,
    false,
    false,
  ]);
});

const flipAByte = (path: string) =>
  writeFileSync(
    path,
    readFileSync(path).map((byte, i) => (i === 5000 ? byte ^ 1 : byte)),
  );

test.each([
  ["is cut short", /has 4000 bytes of the \d+/, (path) => truncateSync(path, 4000)],
  ["has one bit flipped", /checksum/, flipAByte],
  ["is gone", /cannot be read/, rmSync],
  ["has lost its manifest", /manifest.json cannot be read/, (path) => rmSync(join(dirname(path), "manifest.json"))],
  [
    "has half a manifest",
    /manifest.json cannot be read/,
    (path) => truncateSync(join(dirname(path), "manifest.json"), 300),
  ],
])("a file that %s is reported, and the drive is never given as whole", async (_, text, damage) => {
  const folder = await writeArchive(newFolder(), MESSAGES);
  damage((await fileOf(folder, "LidarSweep")).path);
  await expect(read(folder)).rejects.toMatchObject({ code: "file-truncated", message: expect.stringMatching(text) });
  const { streams, notices } = (await read(folder, { skipDamaged: true })).at(-1).value;
  expect([streams, notices[0].code]).toEqual([[], "archive-damaged"]);
});

test.each([
  ["in the middle", [MESSAGES.slice(0, 60), MESSAGES.slice(90)], /\d+ of its \d+ records are not in the archive/],
  ["at the end", [MESSAGES.slice(0, 60)], /holds no end/],
])("records that are missing %s are reported", async (_, publications, text) => {
  const { streams, notices } = (await read(await writeArchive(newFolder(), ...publications))).at(-1).value;
  expect([streams, notices[0]]).toMatchObject([[], { code: "archive-incomplete", text: expect.stringMatching(text) }]);
});

test("a manifest of a later version is refused by name", async () => {
  const folder = await writeArchive(newFolder(), MESSAGES.slice(0, 1));
  writeFileSync(join(dirname((await fileOf(folder, "Rig")).path), "manifest.json"), '{"version": 2}');
  await expect(listDrives(folder)).rejects.toThrow(/archive version 2. Upgrade/);
});

test("nothing shows before it is published, and a writer that has been replaced can publish nothing", async () => {
  const folder = newFolder();
  const zombie = await ArchiveWriter.open(folder, "live", 0);
  await zombie.add(MESSAGES[0], origin(0));
  await ArchiveWriter.open(folder, "live", 0);
  await expect(zombie.publish()).rejects.toThrow(/ENOENT/);
  expect(await listDrives(folder)).toEqual([]);
});

test("a successor knows what was published, and does not mistake a new topic's records for it", async () => {
  const successor = await ArchiveWriter.open(await writeArchive(newFolder(), MESSAGES.slice(0, 5)), "live", 0);
  const known = [origin(4), origin(5), origin(4, 2000)].map((place) => successor.has(MESSAGES[4], place));
  expect(await Promise.all(known)).toEqual([true, false, false]);
});
