import { PATCH_SIZE, TIME } from "../patches/patch.ts";
import type { Pass } from "../survey.ts";

/** Seconds with no patch that end a run of sections. */
const LONGEST_GAP = 5;

/** Away from the cloud, each section is this much longer than the last. */
const GROWTH = 1.2;

export type Span = [from: number, to: number];

/** The stretches of time in which a pass measured something. `extra` are more such times. */
export function measuredSpans({ track, patches }: Pass, extra: readonly number[]): Span[] {
  const seconds = new Map<number, Span>();
  const note = (measured: number): void => {
    const time = Math.min(Math.max(measured, track.start), track.end);
    const span = seconds.get(Math.floor(time));
    if (!span) seconds.set(Math.floor(time), [time, time]);
    else if (time < span[0]) span[0] = time;
    else if (time > span[1]) span[1] = time;
  };
  for (let at = 0; at < patches.length; at += PATCH_SIZE) note(patches[at + TIME]);
  extra.forEach(note);
  const spans: Span[] = [];
  for (const [from, to] of [...seconds.values()].sort((a, b) => a[0] - b[0])) {
    const last = spans.at(-1);
    if (last && from - last[1] < LONGEST_GAP) last[1] = to;
    else spans.push([from, to]);
  }
  return spans;
}

export function totalOf(spans: readonly Span[]): number {
  return spans.reduce((sum, [from, to]) => sum + to - from, 0);
}

/** Offsets from 0 to `length`, without either, in steps that grow from `first`. */
function widening(length: number, first: number): number[] {
  const offsets: number[] = [];
  for (let step = first, offset = first; offset < length - step / 2; step *= GROWTH, offset += step)
    offsets.push(offset);
  return offsets;
}

/** Knots about `length` seconds apart within the spans, and ever further apart outside, from `start` to `end`. */
export function knotTimes(spans: readonly Span[], length: number, start: number, end: number): Float64Array {
  const times = [start];
  spans.forEach(([from, to], index) => {
    const [before, after] = [index > 0 ? (spans[index - 1][1] + from) / 2 : start, spans[index + 1]?.[0]];
    const count = Math.max(Math.round((to - from) / length), 1);
    for (const offset of widening(from - before, length).reverse()) times.push(from - offset);
    for (let i = 0; i <= count; i++) times.push(from + ((to - from) * i) / count);
    for (const offset of widening(after === undefined ? end - to : (after - to) / 2, length)) times.push(to + offset);
  });
  const kept = [start];
  for (const time of times) if (time - kept[kept.length - 1] > length / 3 && end - time > length / 3) kept.push(time);
  return Float64Array.from([...kept, end]);
}
