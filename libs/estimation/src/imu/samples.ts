// IMU samples in time order, in one flat array: time, specific force, angular rate. The signal is taken as linear between
// samples, and as constant before the first and after the last.
import { type Vec3, vec3 } from "@fleetpose/geometry";

export const SAMPLE_SIZE = 7;

export interface Reading {
  readonly force: Vec3;
  readonly rate: Vec3;
}

export function firstTime(samples: readonly number[]): number {
  return samples[0] ?? Infinity;
}

export function lastTime(samples: readonly number[]): number {
  return samples[samples.length - SAMPLE_SIZE] ?? -Infinity;
}

/** The place of the first sample after `time`, or the array's length. */
function placeAfter(samples: readonly number[], time: number): number {
  let [low, high] = [0, samples.length / SAMPLE_SIZE];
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

/** Calls `step` with the mean reading of each stretch between samples, from one time to another, in either direction. */
export function forEachStretch(
  samples: readonly number[],
  from: number,
  to: number,
  step: (reading: Reading, duration: number) => void,
): void {
  const stretches: [Reading, number][] = [];
  const end = Math.max(from, to);
  for (let time = Math.min(from, to), at = placeAfter(samples, time); time < end; at += SAMPLE_SIZE) {
    const until = Math.min(samples[at] ?? end, end);
    stretches.push([readingBefore(samples, at, (time + until) / 2), until - time]);
    time = until;
  }
  if (to < from) stretches.reverse();
  for (const [reading, duration] of stretches) step(reading, to < from ? -duration : duration);
}

/** The signal at a time that lies before the sample at `after`, and not before the one that precedes it. */
function readingBefore(samples: readonly number[], after: number, time: number): Reading {
  const a = Math.max(after - SAMPLE_SIZE, 0);
  const b = Math.min(after, samples.length - SAMPLE_SIZE);
  const f = a === b ? 0 : (time - samples[a]) / (samples[b] - samples[a]);
  const blend = (i: number): number => samples[a + i] + f * (samples[b + i] - samples[a + i]);
  return { force: [blend(1), blend(2), blend(3)], rate: [blend(4), blend(5), blend(6)] };
}

/** `from` must be before `to`, and there must be a sample. */
export function meanReading(samples: readonly number[], from: number, to: number): Reading {
  let [force, rate] = [vec3.ZERO, vec3.ZERO];
  forEachStretch(samples, from, to, (reading, duration) => {
    force = vec3.addScaled(force, reading.force, duration / (to - from));
    rate = vec3.addScaled(rate, reading.rate, duration / (to - from));
  });
  return { force, rate };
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
