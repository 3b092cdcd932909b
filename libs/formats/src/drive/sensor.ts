import { nanoseconds, toUtc } from "@fleetpose/geodesy";
import type { SensorClock } from "@fleetpose/messages";
import type { SensorEntry } from "../rig/rig-schema.ts";
import { type Kind, later, type Readings, type Stamped, type Stream } from "./stream.ts";

export interface SensorOf<K extends Kind> {
  readonly kind: K;
  readonly name: string;
  readonly entry: SensorEntry;
  readonly stream: Stream<Readings[K]>;
  readonly clock: SensorClock;
  /** The first few readings; at least one. */
  readonly head: readonly Stamped[];
  readonly last: Stamped;
}

/** An opened sensor of a drive. */
export type Sensor = { [K in Kind]: SensorOf<K> }[Kind];

/** On the sensor's clock. */
export function endOf(reading: Stamped & { readonly duration?: number }): bigint {
  return reading.duration ? reading.time + nanoseconds(reading.duration) : reading.time;
}

/** About when a reading ended, in UTC: good enough to merge the streams by. */
export function driveTime(reading: Stamped, { source, scale, offset }: SensorClock): bigint {
  if (reading.arrival !== null && (source === "free_running" || source === "pps")) return reading.arrival;
  return toUtc(endOf(reading), scale) + nanoseconds(offset);
}

export interface Span {
  readonly start: bigint;
  readonly end: bigint;
}

/** In UTC. One stray stamp at the start does not count. */
export function spanOf({ head, last, clock }: Sensor): Span {
  const starts = head.slice(0, 3).map((reading) => driveTime(reading, clock) - (endOf(reading) - reading.time));
  const isStray = starts.length === 3 && Math.abs(Number(starts[1] - starts[0])) > 3600e9;
  const [start, end] = [starts[isStray ? 1 : 0], driveTime(last, clock)];
  return { start, end: later(start, end) };
}
