import type { Track } from "../../track.ts";

export interface WheelMemory {
  /** Two numbers a sample, time and speed, from before the oldest state on. */
  readonly samples: number[];
  /** The frame of the first state to which the way has not been observed yet. */
  nextIndex: number;
  /** Whether a speed has been negative. Many wheels give none in reverse. */
  isSigned: boolean;
}

/** Seconds. Across a longer gap the speed is unknown. */
export const LONGEST_WHEEL_GAP = 1.1;

export function createWheelMemory(): WheelMemory {
  return { samples: [], nextIndex: 0, isSigned: false };
}

export function wheelMemory({ memories }: Track): WheelMemory {
  return memories.wheel as WheelMemory;
}

export function lastWheelSpeed(track: Track): number {
  return wheelMemory(track).samples.at(-1) ?? 0;
}

/** Of the line through the samples, over as much of a span as they cover. Null if that is under `least` of it. */
export function meanSpeed(samples: readonly number[], from: number, to: number, least: number): number | null {
  let [distance, covered] = [0, 0];
  for (let at = 2; at < samples.length; at += 2) {
    const [before, after] = [samples[at - 2], samples[at]];
    const [start, end] = [Math.max(before, from), Math.min(after, to)];
    if (end <= start || after - before > LONGEST_WHEEL_GAP) continue;
    const share = ((start + end) / 2 - before) / (after - before);
    distance += (samples[at - 1] + share * (samples[at + 1] - samples[at - 1])) * (end - start);
    covered += end - start;
  }
  return covered > least * (to - from) ? distance / covered : null;
}
