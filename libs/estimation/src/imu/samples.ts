// IMU samples in time order, in one flat array: time, specific force, angular rate. The signal is taken as linear between
// samples, and as constant before the first and after the last.
import { type Vec3, vec3 } from "@fleetpose/geometry";

export const SAMPLE_SIZE = 7;

const READING = new Float64Array(6);

export interface Reading {
  readonly force: Vec3;
  readonly rate: Vec3;
}

export function lastTime(samples: readonly number[]): number {
  return samples[samples.length - SAMPLE_SIZE] ?? -Infinity;
}

/** The place of the first sample after `time`, or the array's length. */
function placeAfter(samples: readonly number[], time: number): number {
  let low = 0;
  let high = samples.length / SAMPLE_SIZE;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (samples[middle * SAMPLE_SIZE] > time) high = middle;
    else low = middle + 1;
  }
  return low * SAMPLE_SIZE;
}

/** Drops all samples before `time` but the last of them. */
export function dropBefore(samples: number[], time: number): void {
  samples.splice(0, Math.max(placeAfter(samples, time) - SAMPLE_SIZE, 0));
}

/**
 * Calls `step` for each stretch between samples, from one time to another, in either direction. It gets the mean reading, as
 * force and then rate in an array that is used again, and the duration, which is negative backwards.
 */
export function forEachStretch(
  samples: readonly number[],
  from: number,
  to: number,
  step: (reading: Float64Array, duration: number) => void,
): void {
  const isForward = to > from;
  for (let time = from, after = placeAfter(samples, from); isForward ? time < to : time > to; ) {
    const edge = isForward ? after : after - SAMPLE_SIZE;
    const sampled = edge >= 0 && edge < samples.length ? samples[edge] : to;
    const until = isForward ? Math.min(sampled, to) : Math.max(sampled, to);
    readBefore(samples, after, (time + until) / 2);
    step(READING, until - time);
    time = until;
    after += isForward ? SAMPLE_SIZE : -SAMPLE_SIZE;
  }
}

/** Reads the signal at a time that lies before the sample at `after`, and not before the one that precedes it. */
function readBefore(samples: readonly number[], after: number, time: number): void {
  const a = Math.max(after - SAMPLE_SIZE, 0);
  const b = Math.min(after, samples.length - SAMPLE_SIZE);
  const f = a === b ? 0 : (time - samples[a]) / (samples[b] - samples[a]);
  for (let i = 1; i < SAMPLE_SIZE; i++) READING[i - 1] = samples[a + i] + f * (samples[b + i] - samples[a + i]);
}

/** `from` must be before `to`, and there must be a sample. */
export function meanReading(samples: readonly number[], from: number, to: number): Reading {
  const sums = new Float64Array(6);
  forEachStretch(samples, from, to, (reading, duration) => {
    for (let i = 0; i < 6; i++) sums[i] += reading[i] * (duration / (to - from));
  });
  return { force: vec3.at(sums, 0), rate: vec3.at(sums, 3) };
}

/** The longest time for which the signal between two times rests on no new sample. Infinite if there is none at all. */
export function longestGap(samples: readonly number[], from: number, to: number): number {
  if (samples.length === 0) return Infinity;
  let at = placeAfter(samples, from);
  let previous = at > 0 ? samples[at - SAMPLE_SIZE] : from;
  let longest = 0;
  for (; previous < to; at += SAMPLE_SIZE) {
    const next = samples[at] ?? to;
    longest = Math.max(longest, next - previous);
    previous = next;
  }
  return longest;
}
