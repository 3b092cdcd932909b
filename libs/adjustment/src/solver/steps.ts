import { quantile } from "@fleetpose/evaluation";
import { type Vec3, vec3 } from "@fleetpose/geometry";
import { type Correction, KNOT_SIZE } from "../correction.ts";

/** Seconds each way over which the usual rate of the correction is taken, and how many samples of it. */
const [SURROUND, SAMPLES] = [1.5, 15];

/** A step moves by this many metres, at this many m/s more than usual, and this many times the median such excess. */
const [LEAST_STEP, LEAST_RATE, LEAST_CONTRAST] = [0.02, 0.06, 6];

/** Of a step's highest rate: slower sections are only its smoothed flanks. */
const FLANK = 0.35;

export interface Step {
  /** The sections, first and one past the last. */
  readonly from: number;
  readonly to: number;
  readonly jump: Vec3;
}

/** Where a correction jumps, as it does when a receiver regains its fix. */
export function findSteps(correction: Correction): Step[] {
  const { times, values } = correction;
  const lengths = Array.from({ length: times.length - 1 }, (_, i) => times[i + 1] - times[i]);
  const rates = lengths.map((length, i) =>
    vec3.scale(vec3.sub(vec3.at(values, KNOT_SIZE * (i + 1)), vec3.at(values, KNOT_SIZE * i)), 1 / length),
  );
  const excesses = rates.map((rate, i) => {
    // As far each way, or a steady change of rate would stand out at the ends.
    const middle = times[i] + lengths[i] / 2;
    const surround = Math.min(Math.max(SURROUND, 4 * lengths[i]), middle - times[0], times[lengths.length] - middle);
    const around = Array.from(
      { length: SAMPLES },
      (_, k) => rates[correction.locate(middle + surround * ((2 * k) / (SAMPLES - 1) - 1)).index],
    );
    const usual = [0, 1, 2].map((axis) => around.map((other) => other[axis]).sort((a, b) => a - b)[SAMPLES >> 1]);
    return vec3.sub(rate, vec3.at(usual, 0));
  });
  const sizes = excesses.map(vec3.norm);
  const least = Math.max(LEAST_RATE, LEAST_CONTRAST * quantile(sizes, 0.5));
  const steps: Step[] = [];
  for (let start = 0, end = 1; start < sizes.length; start = end++) {
    if (sizes[start] <= least) continue;
    let peak = start;
    for (; sizes[end] > least; end++) if (sizes[end] > sizes[peak]) peak = end;
    let [from, to] = [peak, peak + 1];
    while (from > start && sizes[from - 1] > FLANK * sizes[peak]) from--;
    while (to < end && sizes[to] > FLANK * sizes[peak]) to++;
    const jump = excesses
      .slice(from, to)
      .reduce((sum, excess, i) => vec3.addScaled(sum, excess, lengths[from + i]), vec3.ZERO);
    const isBrief = to - from <= 2 || times[to] - times[from] < SURROUND;
    // The crest of a fast wander stands out from the median too, but there the rate goes on falling.
    const [before, after] = [-SURROUND, SURROUND].map((apart) => rates[correction.locate(times[peak] + apart).index]);
    const sag = vec3.distance(vec3.lerp(before, after, 0.5), vec3.sub(rates[peak], excesses[peak]));
    if (isBrief && sag < sizes[peak] && vec3.norm(jump) > LEAST_STEP) steps.push({ from, to, jump });
  }
  return steps;
}
