/** The usual interval is the median of so many. */
const LEARNING_INTERVALS = 1000;
/** An interval of more periods than this is a gap. */
const GAP_PERIODS = 2.5;

export interface CadenceFigures {
  /** Outside the gaps. Null for fewer than two stamps. */
  readonly rate_hz: number | null;
  /** RMS of the intervals about their mean, outside the gaps. */
  readonly jitter_s: number | null;
  readonly gaps: number;
  readonly longest_gap_s: number;
  readonly repeated_stamps: number;
  readonly backward_stamps: number;
}

/** The regularity of a stream's stamps, in constant memory. */
export class Cadence {
  #previous: bigint | null = null;
  /** Seconds; null once the period is known. */
  #waiting: number[] | null = [];
  #period = Number.NaN;
  /** Sums over the regular intervals, less the period so that the squares keep their digits. */
  readonly #sums = { count: 0, errors: 0, squares: 0 };
  readonly #faults = { gaps: 0, longest_gap_s: 0, repeated_stamps: 0, backward_stamps: 0 };

  add(stamp: bigint): void {
    const interval = this.#previous === null ? null : Number(stamp - this.#previous) / 1e9;
    this.#previous = stamp;
    if (interval === null) return;
    if (interval === 0) this.#faults.repeated_stamps++;
    else if (interval < 0) this.#faults.backward_stamps++;
    else if (!this.#waiting) this.#count(interval);
    else if (this.#waiting.push(interval) === LEARNING_INTERVALS) this.#learn();
  }

  figures(): CadenceFigures {
    this.#learn();
    const { count, errors, squares } = this.#sums;
    if (count === 0) return { rate_hz: null, jitter_s: null, ...this.#faults };
    const mean = errors / count;
    return {
      rate_hz: 1 / (this.#period + mean),
      jitter_s: Math.sqrt(Math.max(squares / count - mean ** 2, 0)),
      ...this.#faults,
    };
  }

  #learn(): void {
    const intervals = this.#waiting;
    if (!intervals) return;
    this.#waiting = null;
    this.#period = intervals.toSorted((a, b) => a - b)[(intervals.length - 1) >> 1];
    for (const interval of intervals) this.#count(interval);
  }

  #count(interval: number): void {
    if (interval > GAP_PERIODS * this.#period) {
      this.#faults.gaps++;
      this.#faults.longest_gap_s = Math.max(this.#faults.longest_gap_s, interval);
      return;
    }
    this.#sums.count++;
    this.#sums.errors += interval - this.#period;
    this.#sums.squares += (interval - this.#period) ** 2;
  }
}
