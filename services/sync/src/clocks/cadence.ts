// A sensor that measures at a steady rate, seen only through the host's stamps. A line through (count, stamp) gives back
// the rate; the work is in keeping the count right through jitter, bursts and lost samples.
import { type Delivery, hullSlope } from "./envelope.ts";

/** The line remembers this many stamps or this many seconds, whichever is more, and so follows a wandering rate. */
const MEMORY_STAMPS = 150;
const MEMORY_SECONDS = 15;
/** The period is trusted after this many stamps, and this many seconds. */
const WARM_UP_STAMPS = 8;
const WARM_UP_SECONDS = 0.5;
/** Seconds. A host that does not send bursts is rarely later than this, so a longer wait means lost samples. */
const LONGEST_HICCUP = 0.03;
/** A shorter wait is a loss only if this many stamps in a row stay late; after a hiccup they catch up. */
const LATE_IN_A_ROW = 8;
/** Stamps from which their lower hull gives a better period than the line does. */
const STAMPS_FOR_HULL = 30;
/** Hertz, and the share within which a period may be one of theirs. */
const USUAL_RATES = [1, 2, 5, 4, 10, 20];
const NEAR_RATE = 0.15;
/** The log-likelihood by which another period must beat a usual one. */
const EVIDENCE = 4;
/** Seconds. Stamps with less jitter than this are as good as exact. */
const SHORTEST_DELAY = 1e-7;

export interface Cadence {
  /** Stamps so far, and periods so far. */
  count: number;
  ticks: number;
  /** The line at the last stamp. */
  time: number;
  period: number;
  /** Mean absolute distance of the stamps from the line. */
  jitter: number;
  /** The longest that a sample has lately waited for the rest of its burst. */
  burst: number;
  /** Distances from the line of the stamps in a row that were most of a period away from it. */
  strays: number[];
  /** Of a slow sensor: its latest stamps (`lag`) by tick (`stamp`). */
  recent: Delivery[];
  lastGiven: number;
}

export function createCadence(): Cadence {
  return { count: 0, ticks: 0, time: 0, period: 0, jitter: 0, burst: 0, strays: [], recent: [], lastGiven: -Infinity };
}

function isWarm({ count, period }: Cadence): boolean {
  return count >= WARM_UP_STAMPS && count * period >= WARM_UP_SECONDS;
}

/** Slow enough that no delay is mistaken for a lost sample. */
function isSlow({ period }: Cadence): boolean {
  return period > LONGEST_HICCUP;
}

/** How many periods the count is behind, going by a stamp's distance from the line. */
function lostPeriods(cadence: Cadence, distance: number): number {
  const { period } = cadence;
  const isStray = Math.abs(distance) > 0.6 * period && (isWarm(cadence) || isSlow(cadence));
  const isBeyondDoubt = Math.abs(distance) > Math.max(LONGEST_HICCUP, 1.5 * cadence.burst);
  if (isStray && !isBeyondDoubt && cadence.strays.push(distance) < LATE_IN_A_ROW) return 0;
  const least = isBeyondDoubt ? distance : Math.min(...cadence.strays);
  cadence.strays = [];
  return isStray ? Math.round(least / period) : 0;
}

function follow(cadence: Cadence, stamp: number): void {
  // A stamp that comes much too soon at the start means that the first interval held a loss.
  if (!isWarm(cadence) && isSlow(cadence) && stamp < cadence.time + 0.55 * cadence.period) cadence.count = 0;
  if (cadence.count === 0) {
    Object.assign(cadence, { count: 1, time: stamp, period: 0, recent: [] });
    return;
  }
  const ticks = 1 + lostPeriods(cadence, stamp - cadence.time - cadence.period);
  cadence.ticks += ticks;
  cadence.time += ticks * cadence.period;
  const limit = isWarm(cadence) ? 3 * cadence.jitter + 1e-6 : Infinity;
  const distance = Math.min(Math.max(stamp - cadence.time, -limit), limit);
  // The gains of a least-squares line through n equally spaced points.
  const n = Math.min(++cadence.count, Math.max(MEMORY_SECONDS / cadence.period, MEMORY_STAMPS));
  cadence.time += ((2 * (2 * n - 1)) / (n * (n + 1))) * distance;
  cadence.period = Math.max(cadence.period + (6 / (n * (n + 1))) * distance, 1e-6);
  if (n > 2) cadence.jitter += (Math.abs(distance) - cadence.jitter) / Math.min(n - 2, 50);
}

/** The highest line of a period that lies below all stamps: its time at a tick, and the stamps' mean distance above it. */
function lineBelow(recent: readonly Delivery[], period: number, tick: number): { time: number; delay: number } {
  let time = Infinity;
  let sum = 0;
  for (const { stamp, lag } of recent) {
    const carried = lag + (tick - stamp) * period;
    time = Math.min(time, carried);
    sum += carried;
  }
  return { time, delay: Math.max(sum / recent.length - time, SHORTEST_DELAY) };
}

/**
 * The least-squares line runs through the mean delay, which for a slow sensor is many milliseconds. Its fastest deliveries
 * are nearer. A few stamps say little of the period, so a usual rate is taken for as long as it explains them about as well.
 */
function lowestLine(cadence: Cadence, stamp: number): number {
  const { recent, ticks } = cadence;
  if (ticks <= (recent.at(-1)?.stamp ?? -Infinity)) recent.length = 0;
  if (recent.push({ stamp: ticks, lag: stamp }) > MEMORY_STAMPS) recent.shift();
  if (recent.length < 2) return stamp;
  const free = lineBelow(recent, hullSlope(recent), ticks);
  const rate = USUAL_RATES.find((hertz) => Math.abs(hertz * cadence.period - 1) < NEAR_RATE);
  const usual = rate === undefined ? null : lineBelow(recent, 1 / rate, ticks);
  // The log of the ratio of their likelihoods, for delays that are exponential.
  if (usual && (recent.length - 2) * Math.log(usual.delay / free.delay) < EVIDENCE) return usual.time;
  return recent.length < STAMPS_FOR_HULL ? lineBelow(recent, cadence.period, ticks).time : free.time;
}

/** No sample was taken later than a period before the next one arrived: that spreads a burst out again. */
function spreadBursts(cadence: Cadence, stamps: readonly number[]): number[] {
  const spread = [...stamps];
  const slack = Math.min(3 * cadence.jitter, cadence.period / 4);
  cadence.burst *= 0.99;
  for (let i = stamps.length - 2, latest = stamps[stamps.length - 1]; i >= 0; i--) {
    latest = Math.min(stamps[i], latest - cadence.period);
    spread[i] = Math.min(stamps[i], latest + slack);
    cadence.burst = Math.max(cadence.burst, stamps[i] - spread[i]);
  }
  return spread;
}

/** The instants at which a record's measurements were taken, but for the host's shortest delay. */
export function recoverCadence(cadence: Cadence, stamps: readonly number[]): number[] {
  return spreadBursts(cadence, stamps).map((stamp) => {
    follow(cadence, stamp);
    const time = isSlow(cadence) || cadence.count === 1 ? lowestLine(cadence, stamp) : cadence.time;
    cadence.lastGiven = Math.max(time, cadence.lastGiven + Math.max(0.1 * cadence.period, 1e-6));
    return cadence.lastGiven;
  });
}
