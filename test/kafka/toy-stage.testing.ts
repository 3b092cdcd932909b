// A stage whose every output depends on all of its inputs and on their order. Run as a program, it serves that stage.
import { parentPort } from "node:worker_threads";
import { crc32 } from "node:zlib";
import { type Message, makeRig, SINGLE_OBJECT_FRAMING } from "@fleetpose/messages";
import { decodeSnapshot, encodeSnapshot, type Processor } from "@fleetpose/stream";
import {
  deadLetterTopic,
  runTasks,
  SENSOR_TOPICS,
  ServiceHost,
  stageService,
  stageTopic,
  stateTopic,
  TaskThreads,
} from "@fleetpose/stream/kafka";
import { destination, pino } from "pino";
import { startThread } from "../../services/cli/src/fleet/threads.ts";

const FORMAT = { stage: "toy", version: 1 };

export const TOY_OUTPUT = stageTopic("toy", ["Pulse"], 1);
export const TOY_TOPICS = [...SENSOR_TOPICS, TOY_OUTPUT, stateTopic("toy"), deadLetterTopic("toy")];

export function chain(hash: number, sensor: string, sequence: number) {
  return crc32(`${sensor} ${sequence}`, hash);
}

function block(milliseconds: number) {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

export class ToyProcessor implements Processor {
  state = { hash: 0, ended: false, ballast: new Uint8Array() };

  get finished() {
    return this.state.ended;
  }

  process({ type, value }: Message): Message[] {
    const { vehicle, drive } = value;
    if (this.state.ended) return [];
    if (type === "Rig") {
      if (vehicle.startsWith("heavy")) this.state.ballast = new Uint8Array(2_500_000).fill(7);
      return [{ type, value }];
    }
    if (type === "DriveEnd") {
      this.state = { ...this.state, ended: true, ballast: new Uint8Array() };
      const lists = { timing: [], rejected: [], notices: [], links: [] };
      const complete = value.streams.length > 0;
      return [{ type: "DriveSummary", value: { vehicle, drive, time: 0n, frames: 0, complete, ...lists } }];
    }
    const { sensor, sequence } = value as { sensor: string; sequence: number };
    if (sensor === "poison") throw new Error("This record is poison");
    if (sensor === "slow") block(9000);
    if (type === "LidarSweep") {
      if (value.points.count === 0) throw new Error("This record is not whole");
      block(10);
    }
    this.state.hash = chain(this.state.hash, sensor, sequence);
    return [{ type: "Pulse", value: { vehicle, drive, sensor, sequence, time: BigInt(this.state.hash) } }];
  }

  snapshot() {
    return encodeSnapshot(FORMAT, this.state);
  }

  restore(snapshot: Uint8Array) {
    block(Number(process.env.TOY_RESTORE_MILLISECONDS ?? 0));
    this.state = decodeSnapshot(FORMAT, snapshot);
  }
}

export function toyRig(vehicle: string): Message {
  return { type: "Rig", value: makeRig({ vehicle, drive: "d", time: 0n }) };
}

/** Two sensors on two topics. Their times are all the same, so only the timing of the fetches orders them. */
export function toyRecord(vehicle: string, sensor: string, sequence: number): Message {
  const head = { vehicle, drive: "d", sensor, sequence };
  if (sensor === "wheel")
    return { type: "WheelBatch", value: { ...head, samples: [{ time: 0n, arrival: null, speed: 0 }] } };
  return { type: "Pulse", value: { ...head, time: 0n } };
}

if (process.env.TOY_SETTINGS) {
  const { brokers, namespace, partitions, sessionSeconds, ...settings } = JSON.parse(process.env.TOY_SETTINGS);
  const fleet = { connection: { brokers }, namespace, partitions, framing: SINGLE_OBJECT_FRAMING };
  const stage = { name: "toy", create: () => new ToyProcessor() };
  const service = stageService(
    { stage, inputs: SENSOR_TOPICS, output: TOY_OUTPUT, readsSensors: true },
    { commitSeconds: 0.02, checkpointSeconds: 600, idleSeconds: 600, bufferBytes: 1e7, ...settings },
  );
  const log = pino(destination({ dest: 2, sync: true }));
  if (parentPort) {
    runTasks(parentPort, fleet, [{ service, log, observer: {} }], async () => null);
  } else {
    const threads = new TaskThreads([startThread(import.meta.url, {})]);
    await threads.started;
    const host = new ServiceHost(fleet, service, { log, threads, sessionSeconds });
    process.once("SIGTERM", () => host.stop().then(() => threads.end()));
  }
}
