import { execFileSync } from "node:child_process";
import { copyFileSync, existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "@foxglove/rosmsg";
import { MessageReader } from "@foxglove/rosmsg2-serialization";
import zstd from "@foxglove/wasm-zstd";
import { McapIndexedReader, TempBuffer } from "@mcap/core";
import { beforeAll, expect, test } from "vitest";
import { fleetpose } from "../support/command.testing.ts";
import { describeWith } from "../support/needs.testing.ts";
import { PYTHON, ROOT } from "../support/real-data.ts";
import { fixture, folderMaker, posFile } from "./recordings.testing.ts";

const drive = folderMaker()({ "gnss.pos": posFile(10) });
const [out, mcap] = [join(drive, "out"), join(drive, "new", "view.mcap")];
const run = (target: string, results = out) =>
  fleetpose("run", join(drive, "gnss.pos"), "--out", results, "--mcap", target);

/** The numbers of trajectory.csv: time, latitude, longitude, height, east, north, up, qx, qy, qz, qw. */
let rows: number[][];
beforeAll(async () => {
  const { status, stderr } = await run(mcap);
  expect(status, stderr).toBe(0);
  const lines = readFileSync(join(out, "trajectory.csv"), "utf8").trim().split("\n").slice(1);
  rows = lines.map((line) => line.split(",").slice(0, 11).map(Number));
});

test("Foxglove's libraries find the trajectory through the file's index and schemas", async () => {
  await zstd.isLoaded;
  const decompressHandlers = { zstd: (bytes, size) => zstd.decompress(bytes, Number(size)) };
  const reader = await McapIndexedReader.Initialize({
    readable: new TempBuffer(readFileSync(mcap)),
    decompressHandlers,
  });
  const topics = {};
  for (const { topic, schemaId } of reader.channelsById.values()) {
    const decoder = new MessageReader(
      parse(Buffer.from(reader.schemasById.get(schemaId).data).toString(), { ros2: true }),
    );
    topics[topic] = [];
    for await (const { data } of reader.readMessages({ topics: [topic], validateCrcs: true }))
      topics[topic].push(decoder.readMessage(data));
  }
  const found = topics["/tf"].map(({ transforms: [{ header, transform }] }, i) => {
    const { latitude, longitude, altitude } = topics["/fix"][i];
    const time = header.stamp.sec + header.stamp.nanosec / 1e9;
    return [
      time,
      latitude,
      longitude,
      altitude,
      ...Object.values(transform.translation),
      ...Object.values(transform.rotation),
    ];
  });
  expect(rows.length).toBeGreaterThan(80);
  expect(found).toEqual(rows.map((row) => row.map((value) => expect.closeTo(value, 6))));
  expect(topics["/path"][0].poses).toHaveLength(rows.length);
  expect(Math.hypot(...Object.values<number>(topics["/odometry"][50].twist.twist.linear))).toBeCloseTo(10, 0);
});

test("an earlier export is replaced with the same bytes, and nothing is left beside it", async () => {
  const before = readFileSync(mcap);
  expect((await run(mcap)).status).toBe(0);
  expect([readFileSync(mcap).equals(before), readdirSync(join(drive, "new"))]).toEqual([true, ["view.mcap"]]);
});

test.each([
  ["a recording", "recording.mcap", /no earlier export/],
  ["another ending", "view.txt", /must end in \.mcap/],
  ["a path through a file", "gnss.pos/view.mcap", /no folder that you may write to/],
])("%s is refused before the run", async (_, name, message) => {
  copyFileSync(fixture("drive.mcap"), join(drive, "recording.mcap"));
  const { status, stderr } = await run(join(drive, name), join(drive, "unused"));
  expect([status > 0, stderr, existsSync(join(drive, "unused"))]).toEqual([
    true,
    expect.stringMatching(message),
    false,
  ]);
});

describeWith(["python"], "the export in Python", () => {
  const peer = (command: string) =>
    JSON.parse(execFileSync(PYTHON, [join(ROOT, "test/formats/peers.py"), command, mcap]).toString());

  test("mcap counts its messages, and rosbags decodes them", () => {
    const count = rows.length;
    expect(peer("mcap")).toEqual({ "/tf": count, "/odometry": count, "/fix": count, "/status": count, "/path": 1 });
    expect(peer("bag")["/odometry"].map((row) => row.slice(3))).toEqual(rows.map((row) => row.slice(4, 7)));
  });
});
