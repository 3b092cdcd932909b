import { nanoseconds, SECOND, seconds, toUtc, unwrapNear } from "@fleetpose/geodesy";
import type { ClockSource, SensorClock } from "@fleetpose/messages";
import { type Cadence, createCadence, recoverCadence } from "./cadence.ts";
import { createEnvelope, type Envelope, observeDelivery, onArrivalClock } from "./envelope.ts";
import { createPulsePairing, type PulsePairing } from "./pulse-pairing.ts";

/** Seconds. A sensor whose first stamp is further than this from the drive's start is on another clock. */
export const FOREIGN_CLOCK = 86_400;

/** Seconds after a measurement's end at which its arrival is expected, when only the whole second is in doubt. */
const TYPICAL_DELIVERY = 0.25;

export interface Stamp {
  readonly time: bigint;
  readonly arrival: bigint | null;
}

/** Brings one sensor's stamps to seconds from the drive's epoch. It sees that sensor's records only. */
export interface ClockState {
  readonly setting: SensorClock;
  readonly epoch: bigint;
  source: ClockSource;
  /** The sensor's first stamp, from which a clock of unknown origin is counted. */
  first: bigint | null;
  readonly envelope: Envelope;
  readonly cadence: Cadence;
  readonly pairing: PulsePairing;
}

export type ClockReading =
  | { readonly times: number[]; readonly event: "foreign-clock" | "clock-step" | null }
  | { readonly fault: "no-arrival-time" | "foreign-clock" };

export function createClock(setting: SensorClock, epoch: bigint): ClockState {
  const fits = { envelope: createEnvelope(), cadence: createCadence(), pairing: createPulsePairing() };
  return { setting, epoch, source: setting.source, first: null, ...fits };
}

export function usesPulses({ source }: ClockState): boolean {
  return source === "trigger" || source === "validity_pulse";
}

/** The stamp as it stands, but for its time scale. */
export function statedTime(clock: ClockState, time: bigint): number {
  return seconds(toUtc(time, clock.setting.scale) - clock.epoch);
}

function readFreeRunning(
  clock: ClockState,
  stamps: readonly Stamp[],
  duration: number,
): { times: number[]; jumped: boolean } {
  const own = stamps.map(({ time }) => seconds(time - (clock.first as bigint)));
  const arrivals = stamps.map(({ arrival }) => seconds((arrival as bigint) - clock.epoch) - duration);
  // All of a record is learnt before any of it is placed, unless the clock jumps in its midst.
  const times: number[] = [];
  let jumped = false;
  for (let i = 0; i < own.length; i++) {
    const before = { ...clock.envelope };
    if (!observeDelivery(clock.envelope, own[i], arrivals[i])) continue;
    jumped = true;
    while (times.length < i) times.push(onArrivalClock(before, own[times.length]));
  }
  while (times.length < own.length) times.push(onArrivalClock(clock.envelope, own[times.length]));
  return { times, jumped };
}

function readPulsePerSecond(clock: ClockState, { time, arrival }: Stamp, duration: number): number {
  const near = (arrival as bigint) - nanoseconds(duration + TYPICAL_DELIVERY);
  return seconds(unwrapNear(((time % SECOND) + SECOND) % SECOND, SECOND, near) - clock.epoch);
}

/**
 * The times of a record's measurements, each of which lasts `duration`. The rig's offset is not in them yet, and those
 * of a sensor with pulses are still to be paired.
 */
export function readClock(clock: ClockState, stamps: readonly Stamp[], duration: number): ClockReading {
  const hasArrivals = stamps.every(({ arrival }) => arrival !== null);
  let event: "foreign-clock" | null = null;
  const isAbsolute = clock.source !== "free_running" && clock.source !== "pps";
  if (
    clock.first === null &&
    isAbsolute &&
    Math.abs(statedTime(clock, stamps[0].time) + clock.setting.offset) > FOREIGN_CLOCK
  ) {
    if (!hasArrivals) return { fault: "foreign-clock" };
    clock.source = "free_running";
    event = "foreign-clock";
  }
  if ((clock.source === "free_running" || clock.source === "pps") && !hasArrivals) return { fault: "no-arrival-time" };
  clock.first ??= stamps[0].time;
  if (clock.source === "free_running") {
    const { times, jumped } = readFreeRunning(clock, stamps, duration);
    return { times, event: jumped ? "clock-step" : event };
  }
  if (clock.source === "pps")
    return { times: stamps.map((stamp) => readPulsePerSecond(clock, stamp, duration)), event };
  const stated = stamps.map(({ time }) => statedTime(clock, time));
  return { times: clock.source === "shared" ? stated : recoverCadence(clock.cadence, stated), event };
}
