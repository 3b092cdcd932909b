import { setTimeout as sleep } from "node:timers/promises";
import { seconds } from "@fleetpose/geodesy";
import type { Rig, SensorMessage } from "@fleetpose/messages";
import { roughTimeOf, streamClocks } from "@fleetpose/stream";
import type { FleetClient, OutgoingRecord } from "@fleetpose/stream/kafka";

/** How long a command goes on trying while the broker is away. */
export const COMMAND_PATIENCE_SECONDS = 120;

/** Seconds of event time in one request. The next is sent only when the broker has it, so no topic runs ahead. */
const LONGEST_STEP = 0.5;
const LARGEST_STEP_BYTES = 4 << 20;
/** When paced, records that are due this close together go in one request. */
const PACE_MILLISECONDS = 20;

export interface DriveSource {
  readonly rig: Rig;
  /** In event time. */
  records(): AsyncIterable<SensorMessage> | Iterable<SensorMessage>;
}

export interface SendOptions {
  /** Times real time. As fast as can be unless given. */
  readonly speed?: number;
  /** Told how many seconds of the drive have been sent. */
  readonly onProgress?: (seconds: number) => void;
}

/** The drive's time so far, in seconds. It moves on only as far as two records in a row agree, so one wild stamp stalls nothing. */
function driveClock(rig: Rig): (message: SensorMessage) => number {
  const clocks = streamClocks(rig);
  let previous = 0;
  let now: number | undefined;
  return (message) => {
    const utc = "sequence" in message.value ? roughTimeOf(message, clocks.get(message.value.sensor)) : null;
    if (utc === null) return now ?? 0;
    const time = seconds(utc - rig.time);
    now ??= Math.min(time, 0);
    now = Math.max(now, time - now < LONGEST_STEP ? time : Math.min(time, previous));
    previous = time;
    return now;
  };
}

/** Sends a drive to the sensor topics. */
export async function sendDrive(
  client: FleetClient,
  drive: DriveSource,
  { speed = Infinity, onProgress }: SendOptions = {},
): Promise<{ records: number; bytes: number }> {
  const timeOf = driveClock(drive.rig);
  const step = Math.min(LONGEST_STEP, drive.rig.maxDelay / 4);
  const total = { records: 0, bytes: 0 };
  const began = performance.now();
  let batch: OutgoingRecord[] = [];
  let [batchStart, batchEnd, batchBytes] = [0, 0, 0];

  const dueAt = (time: number): number => began + (1000 * time) / speed;

  async function flush(): Promise<void> {
    const wait = dueAt(batchEnd) - performance.now();
    if (wait > 0) await sleep(wait);
    await client.send(batch);
    total.records += batch.length;
    total.bytes += batchBytes;
    onProgress?.(batchEnd);
    batch = [];
    batchBytes = 0;
  }

  for await (const message of drive.records()) {
    const time = timeOf(message);
    // An end that counts nothing takes effect at once, so it must not overtake a record.
    const isFull = Math.abs(time - batchStart) > step || batchBytes > LARGEST_STEP_BYTES || message.type === "DriveEnd";
    // Records that are overdue join the request, so that a slow link still keeps the pace.
    const isEarly = dueAt(time) > Math.max(dueAt(batchStart) + PACE_MILLISECONDS, performance.now());
    if ((isFull || isEarly) && batch.length > 0) await flush();
    if (batch.length === 0) batchStart = time;
    batchEnd = time;
    const record = client.encode(message);
    batch.push(record);
    batchBytes += record.value?.length ?? 0;
  }
  await flush();
  return total;
}
