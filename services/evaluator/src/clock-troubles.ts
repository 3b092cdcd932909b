// Steps, gaps and drift of the sensors' clocks, from sync's figures against those of a moment before.
import type { ClockSource, Health, PoseEstimate, Rig, SensorTiming, SyncStatus, Trouble } from "@fleetpose/messages";
import { fault } from "./trouble-log.ts";

/** Seconds: at 20 m/s, a metre. A host's stamps may be late by twice that with no harm. */
const SMALLEST_STEP = 0.05;
/** The errors of the intervals must be this many times the usual ones to be a step. */
const OVER_JITTER = 10;
const FEWEST_MEASUREMENTS = 5;
/** Seconds a second. Sync follows a step of a free-running clock at 0.05. */
const SLEW = 0.02;
/** One measurement that is lost or repeated, or that falls into the next second, is no fault. */
const PERIODS_FORGIVEN = 1.5;
/** Sync's reasons for leaving out a measurement whose time has been. */
const TURNED_BACK = ["repeated-stamp", "out-of-order"];
/** A step may fall across two of sync's seconds. */
const READINGS_BACK = 2;
/** Seconds after the start in which periods and clocks are still being learnt, and the same for drift. */
const SETTLING = 5;
const DRIFT_SETTLING = 120;
/** A working crystal is within half of it. */
const LARGEST_DRIFT = 100e-6;

interface Reading extends SyncStatus {
  /** Seconds since the drive's first pose. */
  readonly elapsed: number;
}

interface Sensor {
  readonly name: string;
  readonly source: ClockSource;
  /** Unlike GNSS, which pauses under every bridge. */
  readonly isSteady: boolean;
}

export interface ClockWatch {
  readonly sensors: readonly Sensor[];
  /** Oldest first. */
  readings: readonly Reading[];
}

export function startClockWatch({ imu, lidar, wheel, gnss }: Rig): ClockWatch {
  const steady = [imu ?? [], lidar, wheel ?? []].flat();
  const sensors = [...steady, ...gnss].map(({ name, clock }, i) => ({
    name,
    source: clock.source,
    isSteady: i < steady.length,
  }));
  return { sensors, readings: [] };
}

function entryOf<Entry extends { readonly sensor: string }>(
  entries: readonly Entry[],
  name: string,
): Entry | undefined {
  return entries.find(({ sensor }) => sensor === name);
}

function step(sensor: string | null): Trouble {
  return fault("clock-step", sensor, `The clock of ${sensor} stepped.`);
}

/** Whether the intervals since `before` added more to the sum of squared errors than jitter does. */
function hasOddInterval({ source }: Sensor, before: SensorTiming, now: SensorTiming): boolean {
  const added = Math.sqrt(now.rms ** 2 * now.count - before.rms ** 2 * before.count);
  const usual = before.rms * Math.sqrt(now.count - before.count);
  const least = source === "shared" ? SMALLEST_STEP : 2 * SMALLEST_STEP;
  return before.count >= FEWEST_MEASUREMENTS && added > Math.max(least, OVER_JITTER * usual);
}

function isSlewing({ name, source }: Sensor, earlier: Reading, now: Reading): boolean {
  const [from, to] = [earlier, now].map(({ clocks }) => entryOf(clocks, name)?.offset ?? Number.NaN);
  return source === "free_running" && Math.abs(to - from) > SLEW * (now.elapsed - earlier.elapsed);
}

function leftOut({ rejected }: Reading, name: string, reasons: readonly string[]): number {
  const counted = rejected.filter(({ sensor, reason }) => sensor === name && reasons.includes(reason));
  return counted.reduce((sum, { count }) => sum + count, 0);
}

/** On a shared clock, a short step looks just like records that were lost or that came twice. */
function stampTrouble(sensor: Sensor, readings: readonly Reading[]): Trouble | null {
  const { name } = sensor;
  const [earlier, now] = [readings[0], readings[readings.length - 1]];
  const [before, timing] = [entryOf(earlier.timing, name), entryOf(now.timing, name)];
  if (!before?.count || !timing?.period || readings.some(({ silent }) => silent.includes(name))) return null;
  if (hasOddInterval(sensor, before, timing) || isSlewing(sensor, earlier, now)) return step(name);
  const least = Math.max(SMALLEST_STEP, PERIODS_FORGIVEN * timing.period);
  const loses = (reasons: readonly string[]): boolean =>
    (leftOut(now, name, reasons) - leftOut(earlier, name, reasons)) * timing.period > least;
  if (loses(["late"])) return fault("records-late", name, `Records of ${name} come after their frames have gone.`);
  const missing = now.elapsed - earlier.elapsed - (timing.count - before.count) * timing.period;
  if (sensor.isSteady && missing > least) {
    return fault("stamp-gap", name, `The stamps of ${name} skip: records were lost, or its clock stepped forward.`);
  }
  if (!loses(TURNED_BACK)) return null;
  return fault("stamp-repeat", name, `The stamps of ${name} go back: records came twice, or its clock stepped back.`);
}

function driftTrouble({ name, source }: Sensor, health: Health, elapsed: number): Trouble | null {
  const [total, synced] = [entryOf(health.clocks, name), entryOf(health.sync.clocks, name)];
  if (!total || !synced) return null;
  const offset = Math.abs(total.offset - synced.offset);
  const isOff = total.sigma !== null && offset > Math.max(SMALLEST_STEP, 3 * total.sigma);
  // Of other sources, sync's drift is that of the stamps' jitter.
  const drift = Math.abs((isOff ? total.drift - synced.drift : 0) + (source === "free_running" ? synced.drift : 0));
  if (elapsed >= DRIFT_SETTLING && drift > LARGEST_DRIFT) {
    return fault("clock-drift", name, `The clock of ${name} drifts by ${(1e6 * drift).toFixed(0)} ppm.`);
  }
  return isOff ? fault("clock-offset", name, `The motion puts the clock of ${name} ${offset.toFixed(3)} s off.`) : null;
}

/** What one pose shows. `elapsed` is in seconds since the drive's first. */
export function clockTroubles(watch: ClockWatch, { health, notices }: PoseEstimate, elapsed: number): Trouble[] {
  const told = notices.filter(({ code }) => code === "clock-step").map(({ sensor }) => step(sensor));
  if (health.sync.timing.length === 0) return told;
  const readings = [...watch.readings, { ...health.sync, elapsed }];
  watch.readings = readings.slice(-READINGS_BACK);
  if (elapsed < SETTLING) return told;
  const found = watch.sensors.flatMap((sensor) => [
    stampTrouble(sensor, readings),
    driftTrouble(sensor, health, elapsed),
  ]);
  return [...told, ...found.filter((trouble) => trouble !== null)];
}
