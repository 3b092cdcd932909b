import { SINGLE_OBJECT_FRAMING } from "@fleetpose/messages";
import { expect, test } from "vitest";
import { FRAMES_TOPIC } from "../topics.ts";
import { MAX_ENDED_DRIVES, MAX_RUNNING_DRIVES } from "./drive-shares.ts";
import { DriveTable } from "./drive-table.ts";
import { imu, input, range, rig } from "./input.testing.ts";
import { Outbox } from "./outbox.ts";

function harness(overrides = {}) {
  const sound = {
    finished: false,
    process: (message) => [message],
    snapshot: () => Uint8Array.of(1),
    restore: () => {},
  };
  const table = new DriveTable({ name: "toy", create: () => ({ ...sound, ...overrides }) });
  const fleet = { namespace: "n", framing: SINGLE_OBJECT_FRAMING };
  const outbox = new Outbox({ fleet, service: "toy", partition: 0, output: FRAMES_TOPIC });
  const outcome = () => [
    outbox.outputs.map(({ message }) => message.type),
    outbox.deadLetters.map(({ reason }) => reason),
  ];
  return { table, outbox, outcome };
}

const fail = () => {
  throw new Error("broken");
};

test.each([
  ["does not fit its schema", { type: "Pulse", value: { vehicle: "v" } }],
  ["is too large for its topic", { type: "Pulse", value: { ...imu(0).value, sensor: "x".repeat(9e6), time: 0n } }],
])("an output that %s costs the drive, and does not block the partition", (_, output) => {
  const { table, outbox, outcome } = harness({ process: (message) => [message.type === "Rig" ? message : output] });
  for (const message of [rig(), imu(0), imu(1), rig("other")]) table.apply(input(message), outbox);
  expect(outcome()).toEqual([["Rig", "DriveSummary", "Rig"], ["processor-failed"]]);
});

test("so does a snapshot that fails, and the drive stays given up after a restore", () => {
  const { table, outbox, outcome } = harness({ snapshot: fail });
  table.apply(input(rig()), outbox);
  const saved = table.save("v/d", outbox);
  expect(outcome()).toEqual([["Rig", "DriveSummary"], ["processor-failed"]]);
  const next = harness();
  next.table.load(saved);
  next.table.apply(input(imu(0)), next.outbox);
  expect(next.outcome()).toEqual([[], []]);
});

test("a snapshot that cannot be read gives its fault", () => {
  const { table, outbox } = harness({ restore: fail });
  table.apply(input(rig()), outbox);
  expect(table.load(table.save("v/d", outbox))).toEqual({ reason: "bad-checkpoint", text: "broken" });
});

test("running drives are limited", () => {
  const { table, outbox, outcome } = harness({ process: () => [] });
  for (const message of range(MAX_RUNNING_DRIVES + 1, (i) => rig(`v${i}`))) table.apply(input(message), outbox);
  expect(outcome()).toEqual([[], ["too-many-drives"]]);
});

test("ended drives are forgotten oldest first", () => {
  const { table, outbox } = harness({ process: () => [], finished: true });
  for (let i = 0; i < MAX_ENDED_DRIVES + 2; i++) table.apply(input(rig(`v${i}`), i), outbox);
  table.prune();
  expect([table.keys.length, table.keys[0]]).toEqual([MAX_ENDED_DRIVES, "v2/d"]);
});

test("vehicles that start thousands of drives take ever smaller shares, and leave another its own", () => {
  const { table, outbox } = harness({ process: () => [] });
  const start = (vehicle: string, count: number) => {
    for (let i = 0; i < count; i++) table.apply(input(rig(vehicle, { drive: `d${i}` })), outbox);
    return table.running.filter((facts) => facts.vehicle === vehicle).length;
  };
  expect([start("loud", 2500), start("second", 400), start("third", 400)]).toEqual([2000, 250, 125]);
  for (let i = 0; i < 40; i++) start(`loud-${i}`, 100);
  expect(start("quiet", 8)).toBe(8);
  expect(outbox.deadLetters[0]).toMatchObject({
    reason: "too-many-drives",
    text: expect.stringMatching(/^loud has 2000/),
  });
  expect(outbox.deadLetters.filter(({ vehicle }) => vehicle === "quiet")).toEqual([]);
});

test("a vehicle that ends thousands of drives pushes out its own oldest, and not another's", () => {
  const { table, outbox } = harness({ process: () => [], finished: true });
  table.apply(input(rig("quiet"), 0), outbox);
  for (let i = 1; i <= MAX_ENDED_DRIVES + 1; i++) table.apply(input(rig("loud", { drive: `d${i}` }), i), outbox);
  table.prune();
  expect([table.keys.length, ...table.keys.slice(0, 2)]).toEqual([MAX_ENDED_DRIVES, "quiet/d", "loud/d3"]);
});
