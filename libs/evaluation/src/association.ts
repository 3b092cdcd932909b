// Pairs an estimate with a reference by time. The denser of the two is interpolated at the other's times, and the
// reference where they are alike. Each choice looks only at neighbouring poses, so a stream and a whole file agree.
import { interpolatePose, type TimedPose } from "./trajectory.ts";

export interface PosePair {
  readonly estimate: TimedPose;
  readonly reference: TimedPose;
}

/** Seconds. Stamps this close are one instant, written with different rounding. */
export const SAME_INSTANT = 5e-6;

/** Seconds. No longer interval is interpolated. */
export const LONGEST_SPAN = 2;

/** Seconds. So short an interval is never a gap: a car strays a millimetre from the chord. */
const HARMLESS_SPAN = 0.05;

/** An interval is a gap when it is this many times the one before it. */
const GAP_RATIO = 2.5;

/** The reference is the sparser when its interval is this many times the estimate's. */
const SPARSE_RATIO = 1.5;

/** Bounds each queue of a stream whose other half has stopped. */
const MOST_WAITING = 20_000;

/** Plain data, so that a processor can keep it in its snapshot. */
export interface Association {
  /** The last two seconds' worth, and at least three. */
  estimates: TimedPose[];
  /** References that no estimate has reached yet. */
  ahead: TimedPose[];
  /** The last reference that was dealt with, and the interval that led to it. */
  settled: TimedPose | null;
  settledSpan: number;
  /** A pair at the settled reference's time. It counts if the next reference is more than `span` later. */
  candidate: { readonly pair: PosePair; readonly span: number } | null;
}

export function startAssociation(): Association {
  return { estimates: [], ahead: [], settled: null, settledSpan: Infinity, candidate: null };
}

function isGap(span: number, spanBefore: number): boolean {
  return span > Math.min(LONGEST_SPAN + SAME_INSTANT, Math.max(HARMLESS_SPAN, GAP_RATIO * spanBefore));
}

/** The interval that ends at an estimate. */
function stepBefore(estimates: readonly TimedPose[], index: number): number {
  return index > 0 ? estimates[index].time - estimates[index - 1].time : Infinity;
}

/** Adds the pairs from the settled reference's time up to this one's, which the estimates have reached. */
function settle(state: Association, reference: TimedPose, pairs: PosePair[]): void {
  const { estimates, settled, candidate } = state;
  const span = settled ? reference.time - settled.time : Infinity;
  if (candidate && span > candidate.span) pairs.push(candidate.pair);
  state.candidate = null;

  const next = estimates.findLastIndex(({ time }) => time + SAME_INSTANT < reference.time) + 1;
  const [own, earlier] = [stepBefore(estimates, next), stepBefore(estimates, next - 1)];
  const inGap = isGap(own, earlier);
  // The estimate's usual interval.
  const step = inGap ? Math.min(own, earlier) : own;
  const isSparse = span > SPARSE_RATIO * step;
  if (settled && !isSparse && !isGap(span, state.settledSpan)) {
    const first = estimates.findLastIndex(({ time }) => time <= settled.time + SAME_INSTANT) + 1;
    for (const estimate of estimates.slice(first, next)) {
      pairs.push({ estimate, reference: interpolatePose(settled, reference, estimate.time) });
    }
  }
  if (estimates[next].time <= reference.time + SAME_INSTANT) pairs.push({ estimate: estimates[next], reference });
  else if (isSparse && !inGap) {
    const estimate = interpolatePose(estimates[next - 1], estimates[next], reference.time);
    state.candidate = { pair: { estimate, reference }, span: SPARSE_RATIO * step };
  }
  state.settled = reference;
  state.settledSpan = span;
}

/** Give each reference no later than the first estimate that follows it. One that is out of order is ignored. */
export function addReference(state: Association, reference: TimedPose): void {
  const last = state.ahead.at(-1) ?? state.settled;
  if (last && !(reference.time > last.time + SAME_INSTANT)) return;
  if (state.ahead.length === MOST_WAITING) state.ahead.splice(0, MOST_WAITING / 2);
  state.ahead.push(reference);
}

/** The pairs that this estimate completes, in order of time. */
export function addEstimate(state: Association, estimate: TimedPose): PosePair[] {
  const { estimates, ahead } = state;
  const previous = estimates.at(-1);
  if (previous && !(estimate.time > previous.time)) return [];
  const oldest = (previous ?? estimate).time - LONGEST_SPAN;
  while (estimates.length > 2 && (estimates[0].time < oldest || estimates.length >= MOST_WAITING)) estimates.shift();
  estimates.push(estimate);

  const pairs: PosePair[] = [];
  const reached = ahead.findLastIndex(({ time }) => time <= estimate.time + SAME_INSTANT) + 1;
  for (const reference of ahead.splice(0, reached)) settle(state, reference, pairs);
  return pairs;
}

/**
 * The pair that was waiting for more data. A stream has no reference past its last pose, so none is used: that pose is
 * paired only with a reference at its own time.
 */
export function endAssociation({ candidate }: Association): PosePair[] {
  return candidate ? [candidate.pair] : [];
}
