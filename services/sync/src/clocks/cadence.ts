// A sensor that measures at a steady rate, seen only through the host's stamps. A line through (count, stamp) gives back
// the rate; the work is in keeping the count right through jitter, bursts and lost samples.

/** Seconds of stamps that the line remembers, so that it follows a wandering oscillator. */
const MEMORY = 60;
/** Stamps before the period is trusted. */
const WARM_UP = 8;
/** Seconds. A host is rarely later than this, so a longer wait means lost samples. */
const LONGEST_HICCUP = 0.03;
/** A shorter wait is a loss only if this many stamps in a row stay late; after a hiccup they catch up. */
const LATE_IN_A_ROW = 6;

export interface Cadence {
  count: number;
  /** The line at the last stamp. */
  time: number;
  period: number;
  /** Mean absolute distance of the stamps from the line. */
  jitter: number;
  /** Distances from the line of the stamps in a row that were most of a period away from it. */
  strays: number[];
  lastGiven: number;
}

export function createCadence(): Cadence {
  return { count: 0, time: 0, period: 0, jitter: 0, strays: [], lastGiven: -Infinity };
}

/** How many periods the count is behind, going by a stamp's distance from the line. */
function lostPeriods(cadence: Cadence, distance: number): number {
  const { period, strays } = cadence;
  const isStray = period > 0 && Math.abs(distance) > 0.6 * period;
  if (isStray && Math.abs(distance) > LONGEST_HICCUP) {
    cadence.strays = [];
    return Math.round(distance / period);
  }
  if (!isStray || cadence.count < WARM_UP) {
    cadence.strays = [];
    return 0;
  }
  strays.push(distance);
  if (strays.length < LATE_IN_A_ROW) return 0;
  cadence.strays = [];
  return Math.round(Math.min(...strays) / period);
}

function follow(cadence: Cadence, stamp: number): void {
  // A count that runs ahead of the first stamps means that the first interval held a loss.
  if (cadence.count < WARM_UP && stamp < cadence.time + 0.4 * cadence.period && cadence.period > LONGEST_HICCUP)
    cadence.count = 0;
  if (cadence.count === 0) {
    Object.assign(cadence, { count: 1, time: stamp, period: 0 });
    return;
  }
  cadence.time += cadence.period;
  cadence.time += lostPeriods(cadence, stamp - cadence.time) * cadence.period;
  const distance = stamp - cadence.time;
  const limit = cadence.count < WARM_UP ? Infinity : 3 * cadence.jitter + 1e-6;
  const clipped = Math.min(Math.max(distance, -limit), limit);
  // The gains of a least-squares line through n equally spaced points.
  const n = Math.min(++cadence.count, Math.max(MEMORY / cadence.period, 4 * WARM_UP));
  cadence.time += ((2 * (2 * n - 1)) / (n * (n + 1))) * clipped;
  cadence.period = Math.max(cadence.period + (6 / (n * (n + 1))) * clipped, 1e-6);
  if (n > 2) cadence.jitter += (Math.abs(clipped) - cadence.jitter) / Math.min(n - 2, 50);
}

/** The instants at which a record's measurements were taken, but for the host's usual delay. */
export function recoverCadence(cadence: Cadence, stamps: readonly number[]): number[] {
  // No sample was taken later than a period before the next one arrived: that spreads a burst out again.
  const bounded = [...stamps];
  if (cadence.count >= WARM_UP) {
    const slack = 3 * cadence.jitter;
    for (let i = bounded.length - 2, latest = stamps[stamps.length - 1]; i >= 0; i--) {
      latest = Math.min(stamps[i], latest - cadence.period);
      bounded[i] = Math.min(stamps[i], latest + slack);
    }
  }
  return bounded.map((stamp) => {
    follow(cadence, stamp);
    cadence.lastGiven = Math.max(cadence.time, cadence.lastGiven + Math.max(0.1 * cadence.period, 1e-6));
    return cadence.lastGiven;
  });
}
