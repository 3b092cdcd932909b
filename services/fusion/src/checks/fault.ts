// What the cross-checks have found of a drive's sensors. Times are seconds from the drive's epoch.
import type { SensorFault } from "@fleetpose/messages";

/** What stands or falls as one. A receiver is three sources. */
export type Source = "imu" | "position" | "velocity" | "heading" | "wheel" | "sweeps";

/** docs/faults.md describes each. */
export const FAULT_CODES = [
  "imu-frozen",
  "imu-axis",
  "imu-disagrees",
  "gnss-frozen",
  "gnss-velocity",
  "heading-turned",
  "wheel-disagrees",
  "lidar-turned",
  "lidar-disagrees",
] as const;

export type FaultCode = (typeof FAULT_CODES)[number];

export function isFaultCode(code: string): boolean {
  return (FAULT_CODES as readonly string[]).includes(code);
}

/** A fault as the user is told it. Its times are seconds from the first frame, within the drive. */
export interface Finding extends Pick<SensorFault, "code" | "sensor" | "from" | "text"> {
  readonly until: number;
}

/** What a check says of a source. */
export interface Accusation extends Pick<SensorFault, "sensor" | "from" | "text"> {
  readonly code: FaultCode;
  readonly source: Source;
  readonly antenna?: number;
  readonly correction?: readonly number[] | null;
  readonly correctedFrom?: number;
}

export interface FaultLog {
  /** Those that last, and the latest that have ended. */
  faults: SensorFault[];
  /** Of the whole drive. It gives each its id. */
  count: number;
  /** The ids of those that the newest frame has changed. */
  changed: number[];
}

/** Seconds for which an ended fault is kept. One of its kind that begins within them is the same one again. */
const RELAPSE = 20;

function put(log: FaultLog, fault: SensorFault): void {
  log.faults = [...log.faults.filter(({ id }) => id !== fault.id), fault];
  if (!log.changed.includes(fault.id)) log.changed.push(fault.id);
}

export function lastingFault({ faults }: FaultLog, code: FaultCode, antenna: number = 0): SensorFault | undefined {
  return faults.find((fault) => fault.until === null && fault.code === code && fault.antenna === antenna);
}

/** Opens a fault, or rewrites the lasting one of its kind. With `mayRelapse`, one that has just ended goes on. */
export function accuse(log: FaultLog, accusation: Accusation, mayRelapse: boolean = false): void {
  const { code, from, antenna = 0, correction = null, correctedFrom = from } = accusation;
  const isSame = (fault: SensorFault): boolean =>
    fault.code === code && fault.antenna === antenna && (fault.until === null || (mayRelapse && !isVoid(fault)));
  const earlier = log.faults.findLast(isSame);
  const span = { from: Math.min(earlier?.from ?? from, from), correctedFrom, until: null };
  put(log, { ...accusation, id: earlier?.id ?? log.count++, antenna, correction, ...span });
}

export function endFault(log: FaultLog, fault: SensorFault, until: number): void {
  put(log, { ...fault, until: Math.max(until, fault.from) });
}

/** Takes back a fault that a better explanation has replaced. */
export function withdraw(log: FaultLog, fault: SensorFault | undefined): void {
  if (fault) endFault(log, fault, fault.from);
}

export function isVoid({ from, until }: SensorFault): boolean {
  return until === from;
}

export function covers({ from, until }: SensorFault, time: number): boolean {
  return time > from && time <= (until ?? Infinity);
}

/** Null where the source is left out. */
export function correctionAt({ correction, correctedFrom }: SensorFault, time: number): readonly number[] | null {
  return time > correctedFrom ? correction : null;
}

/** In the order of time. `start` and `end` are the times of the first and the last frame. */
export function findingsOf(faults: Iterable<SensorFault>, start: number, end: number): Finding[] {
  const within = (time: number): number => Math.min(Math.max(time, start), end) - start;
  return [...faults]
    .filter((fault) => !isVoid(fault))
    .map(({ code, sensor, from, until, text }) => ({
      code,
      sensor,
      from: within(from),
      until: within(until ?? end),
      text,
    }))
    .sort((a, b) => a.from - b.from);
}

export function beginFrame(log: FaultLog, time: number): void {
  log.changed = [];
  if (log.faults.length > 0) log.faults = log.faults.filter(({ until }) => until === null || time - until < RELAPSE);
}
