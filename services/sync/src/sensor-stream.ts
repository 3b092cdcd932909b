import type { Rig, SensorClock } from "@fleetpose/messages";
import { pairWithPulse, pulsesCover } from "./clocks/pulse-pairing.ts";
import { type ClockState, createClock, usesPulses } from "./clocks/sensor-clock.ts";
import type { Measurement, SensorKind } from "./measurement.ts";
import { createQueue, insert, type OrderedQueue } from "./ordered-queue.ts";
import { createSeenSequences, type SeenSequences } from "./sequence.ts";
import type { SweepSettings } from "./sweep.ts";

/** One sensor, from its records to its queue. */
export interface SensorStream {
  readonly name: string;
  readonly kind: SensorKind;
  /** Among the rig's sensors of that kind. */
  readonly index: number;
  readonly records: SeenSequences;
  readonly pulseRecords: SeenSequences;
  readonly clock: ClockState;
  /** Measurements that wait for their pulse. */
  readonly unpaired: Measurement[];
  readonly queue: OrderedQueue;
  readonly sweepSettings: SweepSettings;
}

interface Mounted {
  readonly kind: SensorKind;
  readonly index: number;
  readonly mount: { readonly name: string; readonly clock: SensorClock };
}

export function mountsOf(rig: Rig): Mounted[] {
  const kinds: SensorKind[] = ["lidar", "imu", "gnss", "wheel", "reference"];
  return kinds.flatMap((kind) => [rig[kind] ?? []].flat().map((mount, index) => ({ kind, index, mount })));
}

export function createStreams(rig: Rig, epoch: bigint): SensorStream[] {
  return mountsOf(rig).map(({ kind, index, mount }) => ({
    name: mount.name,
    kind,
    index,
    records: createSeenSequences(),
    pulseRecords: createSeenSequences(),
    clock: createClock(mount.clock, epoch),
    unpaired: [],
    queue: createQueue(),
    sweepSettings: { voxelSize: null, spin: null },
  }));
}

export function durationOf({ payload }: Pick<Measurement, "payload">): number {
  return payload.kind === "lidar" ? payload.sweep.duration : 0;
}

/** `measurement.time` is still its start, as the clock read it. */
function enqueue(stream: SensorStream, measurement: Measurement): void {
  const { time, stamp, payload } = measurement;
  insert(stream.queue, { time: time + durationOf(measurement) + stream.clock.setting.offset, stamp, payload });
}

/** Queues the measurements whose pulse has come, or has been awaited for `patience` seconds. */
export function pairPulses(stream: SensorStream, patience: number): void {
  const { unpaired, clock } = stream;
  const newest = unpaired.at(-1)?.time ?? 0;
  while (
    unpaired.length > 0 &&
    (pulsesCover(clock.pairing, unpaired[0].time) || newest - unpaired[0].time >= patience)
  ) {
    const measurement = unpaired.shift() as Measurement;
    enqueue(stream, { ...measurement, time: pairWithPulse(clock.pairing, measurement.time) });
  }
}

export function addMeasurement(stream: SensorStream, measurement: Measurement): void {
  if (usesPulses(stream.clock)) stream.unpaired.push(measurement);
  else enqueue(stream, measurement);
}
