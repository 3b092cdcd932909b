import type { SensorTiming } from "@fleetpose/messages";

/** Intervals that set the nominal period. */
const SAMPLE = 64;
/** Seconds. An interval that is this much and half a period too long is a gap in the data, not jitter. */
const LONGEST_JITTER = 0.02;

/** Sums over the errors of a sensor's intervals against its nominal period. */
export interface TimingStatistics {
  measurements: number;
  lastStamp: number | null;
  /** Kept until there are enough to fix the period. */
  early: number[];
  period: number | null;
  count: number;
  sum: number;
  sumAbsolute: number;
  sumSquares: number;
  largest: number;
}

export function createTiming(): TimingStatistics {
  return {
    measurements: 0,
    lastStamp: null,
    early: [],
    period: null,
    count: 0,
    sum: 0,
    sumAbsolute: 0,
    sumSquares: 0,
    largest: 0,
  };
}

function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

function isGap(interval: number, period: number): boolean {
  return interval > Math.max(1.5 * period, period + LONGEST_JITTER);
}

/** The mean interval outside gaps, taken as a whole number of hertz where it is within 1% of one. */
function nominalPeriod(intervals: readonly number[]): number {
  const typical = median(intervals);
  const regular = intervals.filter((interval) => !isGap(interval, typical));
  const rate = regular.length / regular.reduce((sum, interval) => sum + interval, 0);
  return Number.isFinite(rate) ? 1 / (Math.abs(Math.round(rate) / rate - 1) < 0.01 ? Math.round(rate) : rate) : 0;
}

function count(timing: TimingStatistics, interval: number, period: number): void {
  if (isGap(interval, period)) return;
  const error = interval - period;
  timing.count++;
  timing.sum += error;
  timing.sumAbsolute += Math.abs(error);
  timing.sumSquares += error * error;
  timing.largest = Math.max(timing.largest, Math.abs(error));
}

function fixPeriod(timing: TimingStatistics): void {
  const period = nominalPeriod(timing.early);
  for (const interval of timing.early) count(timing, interval, period);
  Object.assign(timing, { period, early: [] });
}

/** `stamp` is as the sensor or the host gave it, before any correction. */
export function observeStamp(timing: TimingStatistics, stamp: number): void {
  const interval = stamp - (timing.lastStamp ?? Number.NaN);
  timing.lastStamp = stamp;
  timing.measurements++;
  if (!(interval >= 0)) return;
  if (timing.period !== null) count(timing, interval, timing.period);
  else if (timing.early.push(interval) === SAMPLE) fixPeriod(timing);
}

export function summarizeTiming(sensor: string, statistics: TimingStatistics): SensorTiming {
  const timing = { ...statistics };
  if (timing.early.length > 0) fixPeriod(timing);
  const n = Math.max(timing.count, 1);
  const mean = timing.sum / n;
  return {
    sensor,
    count: timing.measurements,
    period: timing.period ?? 0,
    mean,
    meanAbsolute: timing.sumAbsolute / n,
    standardDeviation: Math.sqrt(Math.max(timing.sumSquares / n - mean * mean, 0)),
    rms: Math.sqrt(timing.sumSquares / n),
    largest: timing.largest,
  };
}
