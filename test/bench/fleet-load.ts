// The load generator. It plays built drives at real time as any number of vehicles, reads their committed poses back,
// and times each record on its own clock, with no help from the services.
import { setTimeout as sleep } from "node:timers/promises";
import { seconds } from "@fleetpose/geodesy";
import { type FleetClient, type OutgoingRecord, POSES_TOPIC, qualify, RIG_TOPIC } from "@fleetpose/stream/kafka";
import { tuneCollector } from "../../services/cli/src/fleet/threads.ts";
import { asVehicle, type BuiltDrive, vehicleId } from "./fleet-drives.ts";
import type { Stand } from "./fleet-stand.ts";

/** Records that fall due within this time go in one request. Their wait counts in their latency. */
const TICK_MILLISECONDS = 20;
/** So that no pose needs memory of its own. */
const POOL_BYTES = 128 << 10;
const POLL_MILLISECONDS = 500;
/** A pose's time and that of the sweep which ends its frame differ by rounding. */
const SAME_SECONDS = 1e-6;

/** Times are seconds of `performance.now`. */
interface Vehicle {
  readonly id: string;
  readonly partition: number;
  readonly drive: BuiltDrive;
  readonly startsAt: number;
  sent: number;
  /** The sensor records that are sent and in no pose yet. */
  waiting: { readonly time: number; readonly dueAt: number }[];
}

export function now(): number {
  return performance.now() / 1000;
}

export class FleetLoad {
  poses = 0;
  sentBytes = 0;
  readonly #vehicles = new Map<string, Vehicle>();
  /** By the whole second in which the records fell due. */
  readonly #latencies: number[][] = [];
  readonly #done: Promise<unknown>;
  readonly #writer: FleetClient;
  #isRunning = true;

  private constructor(writer: FleetClient, readers: readonly FleetClient[]) {
    this.#writer = writer;
    this.#done = Promise.all([this.#play(), ...readers.map((reader, partition) => this.#watch(reader, partition))]);
    // `stop` throws it.
    this.#done.catch(() => {});
  }

  static async start(stand: Stand): Promise<FleetLoad> {
    tuneCollector();
    Buffer.poolSize = POOL_BYTES;
    const writer = await stand.connect();
    const readers = await Promise.all(Array.from({ length: writer.fleet.partitions }, () => stand.connect()));
    return new FleetLoad(writer, readers);
  }

  get vehicles(): number {
    return this.#vehicles.size;
  }

  /** Starts more vehicles, spread over so many seconds, and each at its own phase of a frame. */
  add(count: number, drives: readonly BuiltDrive[], overSeconds: number): void {
    for (let i = 0; i < count; i++) {
      const index = this.#vehicles.size;
      const id = vehicleId(index);
      const phase = 0.1 * (((index * (Math.sqrt(5) - 1)) / 2) % 1);
      const startsAt = now() + Math.floor((10 * overSeconds * i) / count) / 10 + phase;
      const [partition, drive] = [this.#writer.partitionOf(id), drives[index % drives.length]];
      this.#vehicles.set(id, { id, partition, drive, startsAt, sent: 0, waiting: [] });
    }
  }

  /**
   * Of the records that fell due between two times, sorted: the seconds from then until the first pose that is no older
   * than the record was read. Infinite for one that is unsent or has no pose yet.
   */
  latencies(from: number, to: number): Float64Array {
    const [first, last] = [Math.ceil(from), Math.floor(to)];
    const known = this.#latencies.slice(first, last).flat();
    for (const { waiting, drive, sent, startsAt } of this.#vehicles.values()) {
      for (const { dueAt } of waiting) if (dueAt >= first && dueAt < last) known.push(Infinity);
      for (let i = sent; startsAt + (drive.records[i]?.due ?? Infinity) < last; i++)
        if (startsAt + drive.records[i].due >= first) known.push(Infinity);
    }
    return Float64Array.from(known).sort();
  }

  /** Throws if the generator or a reader has failed. */
  async stop(): Promise<void> {
    this.#isRunning = false;
    await this.#done;
  }

  #takeDue(vehicle: Vehicle, until: number, batch: OutgoingRecord[]): void {
    const { id: key, partition, drive, startsAt } = vehicle;
    for (; startsAt + (drive.records[vehicle.sent]?.due ?? Infinity) <= until; vehicle.sent++) {
      const record = drive.records[vehicle.sent];
      const topic = qualify(this.#writer.fleet.namespace, record.topic.name);
      batch.push({ topic, partition, key, value: asVehicle(record, key) });
      this.sentBytes += record.bytes.length;
      if (record.topic !== RIG_TOPIC) vehicle.waiting.push({ time: record.time, dueAt: startsAt + record.due });
    }
  }

  async #play(): Promise<void> {
    while (this.#isRunning) {
      const [began, batch]: [number, OutgoingRecord[]] = [now(), []];
      for (const vehicle of this.#vehicles.values()) this.#takeDue(vehicle, began, batch);
      await Promise.all([this.#writer.send(batch), sleep(TICK_MILLISECONDS)]);
    }
  }

  async #watch(reader: FleetClient, partition: number): Promise<void> {
    for (let offset = 0; this.#isRunning; ) {
      const { records, next } = await reader.fetch(POSES_TOPIC, partition, offset, POLL_MILLISECONDS);
      const readAt = now();
      offset = next;
      for (const record of records) {
        const message = await reader.decode(record);
        if (message?.type === "PoseEstimate") this.#notePose(message.value.vehicle, message.value.time, readAt);
      }
    }
  }

  #notePose(id: string, time: bigint, readAt: number): void {
    const vehicle = this.#vehicles.get(id) as Vehicle;
    const reached = seconds(time - vehicle.drive.start) + SAME_SECONDS;
    this.poses++;
    vehicle.waiting = vehicle.waiting.filter((record) => {
      if (record.time > reached) return true;
      this.#latencies[Math.floor(record.dueAt)] ??= [];
      this.#latencies[Math.floor(record.dueAt)].push(readAt - record.dueAt);
      return false;
    });
  }
}
