// Drives that are simulated and encoded ahead of a load run, so that playing them costs little.
import { closeSync, existsSync, mkdirSync, openSync, readFileSync, renameSync, writeSync } from "node:fs";
import { join } from "node:path";
import { seconds } from "@fleetpose/geodesy";
import { decodeMessage, encodeMessage, type Message } from "@fleetpose/messages";
import { type SimulationOptions, simulateDrive } from "@fleetpose/simulation";
import { arrivalOf, roughTimeOf, streamClocks } from "@fleetpose/stream";
import { sensorTopicOf, type Topic } from "@fleetpose/stream/kafka";

export interface VehicleKind {
  /** For `--only`. */
  readonly name: string;
  readonly title: string;
  readonly scenario: string;
  readonly sensors: Pick<SimulationOptions, "without" | "gnss">;
  /** So many different drives are shared out among the vehicles. */
  readonly seeds: number;
  /** So many vehicles must run at real time on two cores. */
  readonly fleet: number;
  /** Seconds from one vehicle's start to the next one's. */
  readonly startInterval: number;
  /** The length of a drive that is run whole, and many times. */
  readonly shortSeconds: number;
  /** That of a drive which outlasts every load run. */
  readonly longSeconds: number;
}

export const LIDAR_VEHICLE: VehicleKind = {
  name: "lidar",
  title: "16-beam LiDAR, IMU, GNSS",
  scenario: "industrial",
  sensors: { without: ["reference"] },
  seeds: 1,
  fleet: 10,
  startInterval: 2,
  shortSeconds: 60,
  longSeconds: 640,
};

export const PLAIN_VEHICLE: VehicleKind = {
  name: "imu-gnss",
  title: "IMU, GNSS",
  scenario: "country",
  // The other kind's IMU and receiver: 200 Hz and 1 Hz.
  sensors: { without: ["lidar", "wheel", "reference"], gnss: "cheap" },
  seeds: 4,
  fleet: 200,
  startInterval: 0.5,
  shortSeconds: 300,
  longSeconds: 1000,
};

export const VEHICLE_KINDS: readonly VehicleKind[] = [LIDAR_VEHICLE, PLAIN_VEHICLE];

/** All are as long as each other, so that one can be written over another in an encoded record. */
export function vehicleId(index: number): string {
  return `van-${String(index).padStart(5, "0")}`;
}

export interface BuiltRecord {
  readonly topic: Topic;
  readonly bytes: Buffer;
  /** Seconds from the drive's start: when its last measurement ends, and when the vehicle has it. */
  readonly time: number;
  readonly due: number;
}

export interface BuiltDrive {
  /** Unix UTC nanoseconds. */
  readonly start: bigint;
  /** From the rig to the end, in the order in which they are due. */
  readonly records: readonly BuiltRecord[];
}

/** After the single-object header and the id's length. */
const VEHICLE_AT = 11;

export function asVehicle({ bytes }: BuiltRecord, vehicle: string): Buffer {
  const copy = Buffer.from(bytes);
  copy.write(vehicle, VEHICLE_AT);
  return copy;
}

function writeRecords(path: string, messages: Iterable<Message>): void {
  const file = openSync(`${path}.partial`, "w");
  const size = Buffer.alloc(4);
  for (const message of messages) {
    const bytes = encodeMessage(message);
    size.writeUInt32LE(bytes.length);
    writeSync(file, Buffer.concat([size, bytes]));
  }
  closeSync(file);
  renameSync(`${path}.partial`, path);
}

function readRecords(path: string): BuiltDrive {
  const file = readFileSync(path);
  const all: Buffer[] = [];
  for (let at = 0; at < file.length; at += 4 + file.readUInt32LE(at))
    all.push(file.subarray(at + 4, at + 4 + file.readUInt32LE(at)));
  const first = decodeMessage(all[0]);
  if (first.type !== "Rig") throw new Error(`${path} does not start with a rig. Remove it.`);
  const [start, clocks] = [first.value.time, streamClocks(first.value)];
  let due = 0;
  const records = all.map((bytes) => {
    const message = decodeMessage(bytes);
    const clock = "sequence" in message.value ? clocks.get(message.value.sensor) : undefined;
    const time = seconds((roughTimeOf(message, clock) ?? start) - start);
    due = Math.max(due, time, seconds((arrivalOf(message) ?? start) - start));
    return { topic: sensorTopicOf(message.type) as Topic, bytes, time, due };
  });
  return { start, records };
}

/** Where drives are kept from one run to the next, if FLEETPOSE_DRIVES names a folder. */
export function driveFolder(scratch: string): string {
  const folder = process.env.FLEETPOSE_DRIVES ?? join(scratch, "drives");
  mkdirSync(folder, { recursive: true });
  return folder;
}

export function buildDrives(kind: VehicleKind, duration: number, scratch: string): BuiltDrive[] {
  return Array.from({ length: kind.seeds }, (_, i) => {
    const path = join(driveFolder(scratch), `${kind.name}-${duration}s-${i + 1}.records`);
    const options = { vehicle: vehicleId(0), duration, seed: i + 1, ...kind.sensors };
    if (!existsSync(path)) writeRecords(path, simulateDrive(kind.scenario, options).records());
    return readRecords(path);
  });
}
