// Decides anew in each iteration what every measurement is worth. A measurement is tested against the solution that all the
// others give without it, which its residual and its redundancy tell.
import type { Linearization, SolvedState } from "@fleetpose/estimation";
import { dense } from "@fleetpose/geometry";
import type { Observation } from "../sensors/sensor.ts";
import type { StateModel } from "../state-model.ts";
import type { LiveTrack } from "./live-track.ts";
import { LevelEstimate } from "./noise-levels.ts";

/** An observation's notes are these numbers, then the level of each watched row, or −1. */
const [CHANNEL, TIME, LEVEL_TIME, GATE, REPETITION, WEIGHT, SOFTNESS, IS_PLACE, ROWS, HEAD] = [
  0, 1, 2, 3, 4, 5, 6, 7, 8, 9,
];

/** A squared residual of more than this many variances counts as this many, so that an outlier is not taken for noise. */
const LARGEST_SURPRISE = 9;
/** A verdict is reversed if a weight changes by more than this factor, and is or was large enough to matter. */
const REVERSAL = 10;
const MATTERS = 0.1;
/** Rounding hides a smaller redundancy. */
const LEAST_REDUNDANCY = 1e-7;
/** Metres and sigmas. In the first iteration, a place that lies further from the live track is an outlier. */
const GUESS_ERROR = 0.3;
const GUESS_SIGMAS = 5;
/** Seconds on either side of a dispute of the live solution within which all measurements of the place are in doubt. */
const DOUBT_SPAN = 15;
/** Iteration by iteration, the share of that dispute by which they are softened, until the others have placed the track. */
const SOFTENING = [1, 0.25, 0.06, 0.015];
/** Places that are wrong are wrong together, so while they are softened, this many count as one. */
const DISPUTED_REPETITION = 30;
/** Metres. A position with a smaller sigma shows the slow errors of the other sensors. */
const PRECISE = 0.1;

export class Judge {
  iteration = 0;
  /** A further factor on the information of an observation. */
  discount: (observation: Observation) => number = () => 1;
  readonly #live: LiveTrack;
  readonly #levels = new Map<string, number>();
  readonly #estimates: LevelEstimate[] = [];
  readonly #channels = new Map<string, number>();
  /** By channel and time: the factor on the information of each outlier. */
  readonly #outliers: Map<number, number>[] = [];
  /** By second of the drive: the largest dispute near it, in metres. */
  readonly #doubt = new Map<number, number>();
  /** Measurements that have become outliers, or ceased to be, in this iteration. */
  #reversals = 0;
  /** Whether the drive has a LiDAR or precise positions. */
  #isChecked: boolean;
  /** Of the measurements of the place in the last iteration: all, and the outliers. */
  #places = { all: 0, outliers: 0 };
  #outlierShare = 0;

  constructor({ levels }: StateModel, live: LiveTrack, hasLidar: boolean) {
    this.#live = live;
    this.#isChecked = hasLidar;
    const span = [live.timeAt(0), live.timeAt(live.length - 1)] as const;
    for (const [name, level] of Object.entries(levels))
      this.#levels.set(name, this.#estimates.push(new LevelEstimate(level, live.level(name), span)) - 1);
    for (const { time, metres } of live.disputes) {
      for (let second = Math.floor(time - DOUBT_SPAN); second <= time + DOUBT_SPAN; second++)
        this.#doubt.set(second, Math.max(this.#doubt.get(second) ?? 0, metres));
    }
  }

  /** Whether the coming iteration still softens some measurements. */
  get isSoftening(): boolean {
    return this.#doubt.size > 0 && this.iteration < SOFTENING.length;
  }

  /** The share of the measurements of the place that the last iteration took for outliers. */
  get outlierShare(): number {
    return this.#outlierShare;
  }

  typicalLevel(name: string): number {
    return this.#estimates[this.#levels.get(name) as number].typical;
  }

  level(name: string, time: number): number {
    return this.#estimates[this.#levels.get(name) as number].at(time);
  }

  /**
   * Scales an observation's rows, which are at its noise levels, by what it is worth, and notes it for `review`. It returns the
   * rows to watch. `frameRow` is where the live track has it.
   */
  weigh(
    observation: Observation,
    linear: Linearization,
    levelTime: number,
    frameRow: number,
    notes: number[],
  ): number[] {
    const { time, gate, trust = 1, levels = [], placeSigma } = observation;
    const rows: number[] = [];
    for (let row = 0; row < linear.rows; row++) if (gate < Infinity || levels[row] !== undefined) rows.push(row);
    if (rows.length === 0) return rows;
    this.#isChecked ||= placeSigma !== undefined && placeSigma < PRECISE;
    const channel = this.#channelOf(observation);
    const floor =
      placeSigma === undefined ? 0 : (this.#doubt.get(Math.floor(time)) ?? 0) * (SOFTENING[this.iteration] ?? 0);
    const softness = floor > 0 ? 1 + (floor / (placeSigma as number)) ** 2 : 1;
    const repetition = (observation.repetition ?? 1) * (floor > 0 ? DISPUTED_REPETITION : 1);
    if (this.iteration === 0 && placeSigma !== undefined && floor === 0)
      this.#testAgainstGuess(
        channel,
        time,
        Math.sqrt(dense.dot(linear.residual, linear.residual)) * placeSigma,
        placeSigma,
        frameRow,
      );
    const weight = trust * this.discount(observation) * (this.#outliers[channel].get(time) ?? 1);
    const scale = Math.sqrt(weight / repetition / softness);
    if (scale !== 1) {
      for (let i = 0; i < linear.rows; i++) linear.residual[i] *= scale;
      for (let i = 0; i < linear.jacobian.length; i++) linear.jacobian[i] *= scale;
    }
    notes.push(
      channel,
      time,
      levelTime,
      gate,
      repetition,
      weight,
      softness,
      Number(placeSigma !== undefined),
      rows.length,
    );
    for (const row of rows) notes.push(this.#levels.get(levels[row] as string) ?? -1);
    return rows;
  }

  /** Tests the observations of a state, and tells whether one that gives the place has been used. */
  review({ notes, residuals, redundancies }: SolvedState): boolean {
    let isPlaced = false;
    for (let at = 0, first = 0; at < notes.length; first += notes[at + ROWS], at += HEAD + notes[at + ROWS]) {
      const [weight, repetition] = [notes[at + WEIGHT], notes[at + REPETITION]];
      let [chiSquared, squares] = [0, 0];
      for (let i = 0; i < notes[at + ROWS]; i++) {
        const redundancy = Math.min(Math.max(redundancies[first + i], LEAST_REDUNDANCY), 1);
        // Without this row, its residual and that residual's variance would be these, in units of its own noise.
        const square = (residuals[first + i] ** 2 * repetition) / weight / redundancy ** 2;
        const variance = 1 + (repetition * (1 - redundancy)) / weight / redundancy;
        chiSquared += square / variance;
        squares += square;
        const level = this.#estimates[notes[at + HEAD + i]];
        if (!level || notes[at + SOFTNESS] > 1) continue;
        const limit = notes[at + GATE] < Infinity ? LARGEST_SURPRISE : Infinity;
        level.add(
          notes[at + LEVEL_TIME],
          Math.min(square / variance, limit) / variance / repetition,
          1 / variance / repetition,
        );
      }
      const gate = notes[at + GATE];
      if (gate < Infinity)
        this.#decide(
          notes[at + CHANNEL],
          notes[at + TIME],
          chiSquared > gate ? (gate / chiSquared) * (gate / squares) : 1,
        );
      this.#places.all += notes[at + IS_PLACE];
      this.#places.outliers += notes[at + IS_PLACE] * Number(chiSquared > gate);
      isPlaced ||= notes[at + IS_PLACE] === 1 && weight === 1;
    }
    return isPlaced;
  }

  /** Ends an iteration. It tells how many verdicts were reversed, and the largest factor by which a noise level rose. */
  conclude(): { reversals: number; rise: number } {
    const rise = Math.max(...this.#estimates.map((level) => level.update(this.#isChecked)));
    const result = { reversals: this.#reversals, rise };
    this.#reversals = 0;
    this.#outlierShare = this.#places.outliers / (this.#places.all || 1);
    this.#places = { all: 0, outliers: 0 };
    this.iteration++;
    return result;
  }

  #testAgainstGuess(channel: number, time: number, miss: number, sigma: number, frameRow: number): void {
    const allowed = GUESS_SIGMAS * Math.hypot(sigma, GUESS_ERROR, ...this.#live.sigmasAt(frameRow));
    if (miss > allowed) this.#outliers[channel].set(time, (sigma / miss) ** 2);
  }

  #decide(channel: number, time: number, weight: number): void {
    const outliers = this.#outliers[channel];
    const change = weight / (outliers.get(time) ?? 1);
    if (change > REVERSAL || change < 1 / REVERSAL)
      this.#reversals += Number(Math.max(weight, weight / change) > MATTERS);
    if (weight < 1) outliers.set(time, weight);
    else outliers.delete(time);
  }

  #channelOf({ factor, source = 0 }: Observation): number {
    const key = source === 0 ? factor.kind : `${factor.kind} ${source}`;
    if (!this.#channels.has(key)) this.#channels.set(key, this.#outliers.push(new Map()) - 1);
    return this.#channels.get(key) as number;
  }
}
