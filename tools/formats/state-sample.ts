import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { makeImuMount, makeRig } from "@fleetpose/messages";
import { SensorQueue } from "../../libs/stream/src/kafka/stage/sensor-queue.ts";
import { StateLog } from "../../libs/stream/src/kafka/stage/state-log.ts";

/** The records of a state topic, in base64 by key: a checkpoint of one drive, and one entry of the journal. */
export function recordState(path: string): void {
  const head = { vehicle: "van-7", drive: "sample" };
  const queue = new SensorQueue();
  const message = { type: "Rig", value: makeRig({ ...head, time: 0n, imu: makeImuMount() }) } as const;
  queue.note({
    topic: "sensors.rig",
    offset: 0,
    appended: 1000,
    size: 1,
    fault: null,
    message,
    drive: "van-7/sample",
    trace: { received: 1000 },
  });
  const facts = { ...head, lastAppended: 1000, announced: true, steps: 4, time: 5n, cpuMilliseconds: 6.5 };
  const positions = { "sensors.imu": { next: 9, open: [7] } };
  const log = new StateLog();
  const records = [
    ...log.drive("van-7/sample", { facts, snapshot: Uint8Array.of(1, 2, 3) }),
    ...log.checkpoint(["van-7/sample"], {
      positions,
      queues: new Map([["van-7/sample", queue.memory]]),
      brokerTime: 2000,
    }),
    log.journal({
      steps: [
        ["apply", "sensors.imu", 7],
        ["reject", "sensors.imu", 9],
        ["expire", "van-7/sample"],
      ],
      checksum: 42,
    }),
  ];
  mkdirSync(dirname(path), { recursive: true });
  const byKey = Object.fromEntries(records.map(({ key, value }) => [key, value?.toString("base64")]));
  writeFileSync(path, `${JSON.stringify(byKey, null, 2)}\n`);
}
