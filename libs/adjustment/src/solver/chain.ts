import { vec3 } from "@fleetpose/geometry";
import type { Correction } from "../correction.ts";
import { IntervalFinder, type StatedAccuracy } from "../track.ts";
import type { Step } from "./steps.ts";

/** The unknowns of one pass: a node for each knot of its correction. */
export interface Chain {
  readonly correction: Correction;
  readonly firstNode: number;
  /** The level direction of travel at each knot. */
  readonly headings: readonly (readonly [number, number])[];
  /** Metres at each knot: horizontal, then vertical. Null if the trajectory states none. */
  readonly stated: readonly [Float64Array, Float64Array] | null;
  steps: readonly Step[];
}

/** Metres. No stated accuracy is believed below this. */
const BEST_STATED = 0.003;

function atKnots(knots: Float64Array, times: Float64Array, sigmas: Float64Array): Float64Array {
  if (times.length < 2) return knots.map(() => Math.max(sigmas[0], BEST_STATED));
  const finder = new IntervalFinder(times);
  return knots.map((time) => {
    finder.seek(time);
    return Math.max(finder.read(sigmas), BEST_STATED);
  });
}

export function chainOf(correction: Correction, accuracy: StatedAccuracy | null, firstNode: number): Chain {
  const { times, track } = correction;
  const headings = Array.from(times, (time) => {
    const [x, y] = vec3.at(track.axesAt(time), 3);
    return [y, -x] as const;
  });
  const stated =
    accuracy &&
    ([atKnots(times, accuracy.times, accuracy.horizontal), atKnots(times, accuracy.times, accuracy.vertical)] as const);
  return { correction, firstNode, headings, stated, steps: [] };
}
