import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { CloudWriter } from "./index.ts";

const folder = mkdtempSync(join(tmpdir(), "fleetpose-"));
afterAll(() => rmSync(folder, { recursive: true }));

/** 2025-06-03 09:00:00 UTC, which is second 205218 of GPS week 2369. */
const START = 1_748_941_200_000_000_000n;
const FRAME = { system: null, origin: null, centre: [1000, 2000, 30], time: START, software: "test" } as const;

function batch(x: number) {
  const positions = Float64Array.of(x, 2000.0004, -3.0006);
  return { positions, start: START, offsets: Float32Array.of(0.0625), intensities: Uint16Array.of(40_000), scanner: 1 };
}

test("a LAS record has its fields where the specification puts them", () => {
  const writer = new CloudWriter(join(folder, "one.LAS"));
  writer.begin(FRAME);
  writer.write(batch(1001.234));
  writer.publish();
  const file = readFileSync(join(folder, "one.LAS"));
  const record = file.subarray(file.readUInt32LE(96));
  expect([file.readUInt16LE(90), file.readUInt16LE(92), record.length]).toEqual([154, 2025, 30]);
  expect([0, 4, 8].map((at) => record.readInt32LE(at))).toEqual([1234, 0, -33_001]);
  expect([record.readUInt16LE(12), record[14], record[15], record.readUInt16LE(20)]).toEqual([40_000, 0x11, 0x10, 2]);
  expect(record.readDoubleLE(22)).toBe(2369 * 604_800 + 205_218.0625 - 1e9);
});

test("a cloud that fails leaves the earlier file, and nothing else", () => {
  const own = mkdtempSync(join(folder, "fails-"));
  writeFileSync(join(own, "a.las"), "earlier");
  const writer = new CloudWriter(join(own, "a.las"));
  writer.begin(FRAME);
  expect(() => writer.write(batch(3e6))).toThrow(/spans more than a LAS file can hold/);
  writer.discard();
  expect([readdirSync(own), readFileSync(join(own, "a.las"), "utf8")]).toEqual([["a.las"], "earlier"]);
});
