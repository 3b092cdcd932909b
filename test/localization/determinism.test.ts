import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { brotliCompressSync, brotliDecompressSync } from "node:zlib";
import { fusionStage } from "@fleetpose/fusion";
import { decodeMessage, encodeMessage } from "@fleetpose/messages";
import { odometryStage } from "@fleetpose/odometry";
import { simulateDrive } from "@fleetpose/simulation";
import { syncStage } from "@fleetpose/sync";
import { describe, expect, test } from "vitest";
import { ROOT } from "../support/real-data.ts";

const STAGES = [syncStage, odometryStage, fusionStage];

const digests = (messages) =>
  messages.map((message) => createHash("sha1").update(encodeMessage(message)).digest("hex"));

function straightThrough(stage, inputs) {
  const processor = stage.create();
  return inputs.flatMap((input) => processor.process(input));
}

/** As on Kafka at its worst: each record comes from its bytes, and meets a processor that has just been restored. */
function restoredAtEveryRecord(stage, inputs) {
  let snapshot = stage.create().snapshot();
  return inputs.flatMap((input) => {
    const processor = stage.create();
    processor.restore(snapshot);
    const outputs = processor.process(decodeMessage(encodeMessage(input)));
    snapshot = processor.snapshot();
    return outputs;
  });
}

describe("a stage that is snapshotted and restored at every record gives the same bytes", () => {
  test.each([
    [
      "with a late first fix and an IMU clock 0.15 s off",
      "industrial",
      {
        duration: 6.5,
        columns: 300,
        faults: ["gnss-outage:to=1", "clock-offset:sensor=imu,seconds=0.15"],
        gnss: "rtk",
      },
    ],
    [
      "from rest, with wheels, pulses and a jumping fix",
      "harbour",
      {
        duration: 13,
        gnss: "rtk",
        wheel: true,
        without: ["lidar", "reference"],
        faults: ["trigger:sensor=imu,lost=0.1", "fix-jump:at=12"],
      },
    ],
    ["with frames that follow a state", "highway", { duration: 7, without: ["lidar", "reference"] }],
    [
      "with baselines, host stamps and two LiDARs",
      "highway",
      { duration: 3.5, columns: 300, faults: ["second-lidar"] },
    ],
  ])("%s", (_, scenario, options) => {
    let messages = [...simulateDrive(scenario, options).records()];
    for (const stage of STAGES) {
      const before = digests(messages);
      const outputs = straightThrough(stage, messages);
      expect(digests(restoredAtEveryRecord(stage, messages))).toEqual(digests(outputs));
      expect(digests(messages)).toEqual(before);
      messages = outputs;
    }
    expect(messages.at(-2).value.status).toBe("tracking");
  });
});

test("the state does not grow with the drive, and is tiny once it has ended", () => {
  const processors = STAGES.map((stage) => stage.create());
  const size = () => processors.reduce((sum, processor) => sum + processor.snapshot().length, 0);
  const sizes = [];
  for (const record of simulateDrive("country", { duration: 200, without: ["reference"] }).records()) {
    const outputs = processors.reduce(
      (messages, processor) => messages.flatMap((message) => processor.process(message)),
      [record],
    );
    if (outputs.some(({ value }) => value.index % 500 === 499)) sizes.push(size());
  }
  expect(sizes.length).toBe(4);
  expect(sizes[3]).toBeLessThan(1.1 * sizes[0]);
  expect(Math.max(...sizes)).toBeLessThan(2 ** 20);
  expect(size()).toBeLessThan(2000);
});

// FLEETPOSE_RECORD=1 writes the samples of a version that has none yet.
test.each([1])("a drive goes on from snapshots of version %i", (version) => {
  const records = [
    ...simulateDrive("industrial", {
      duration: 8,
      columns: 150,
      gnss: "rtk",
      wheel: true,
      without: ["reference"],
    }).records(),
  ];
  const middle = Math.floor(0.9 * records.length);
  const processors = STAGES.map((stage) => stage.create());
  const feed = (some) =>
    processors.reduce((messages, processor) => messages.flatMap((message) => processor.process(message)), some);
  const folder = join(ROOT, "test", "fixtures", "snapshots", `v${version}`);
  const files = STAGES.map(({ name }) => join(folder, `${name}.br`));
  feed(records.slice(0, middle));
  if (process.env.FLEETPOSE_RECORD && !existsSync(folder)) {
    mkdirSync(folder, { recursive: true });
    for (const [i, file] of files.entries()) writeFileSync(file, brotliCompressSync(processors[i].snapshot()));
  }
  const expected = feed(records.slice(middle)).at(-2).value;
  for (const [i, file] of files.entries()) processors[i].restore(brotliDecompressSync(readFileSync(file)));
  const { index, worldFromBody } = feed(records.slice(middle)).at(-2).value;
  expect([index, worldFromBody.translation]).toEqual([
    expected.index,
    expected.worldFromBody.translation.map((value) => expect.closeTo(value, 1)),
  ]);
});
