/** Of the interval. A restore repeats the journal's work, often in a process that has yet to warm up. */
const SHARE_OF_WORK = 0.05;
/** However busy a partition is, early checkpoints add no more than a twentieth to its work. */
const WORK_PER_SNAPSHOT_TIME = 20;

/**
 * When a partition's next checkpoint is due: once in each interval, and earlier if the journal holds much work. A stage that
 * works off a backlog would else leave a whole interval of computing to the next owner. Times are milliseconds.
 */
export class CheckpointSchedule {
  readonly #interval: number;
  readonly #phase: number;
  #slot: number;
  #work = 0;
  #snapshotTime = 0;

  /** Each partition has its own `phase`, from 0 to 1, so that they do not all stall their thread at once. */
  constructor(interval: number, phase: number) {
    this.#interval = interval;
    this.#phase = phase;
    this.#slot = this.#lastSlot();
  }

  get isDue(): boolean {
    const mostWork = Math.max(SHARE_OF_WORK * this.#interval, WORK_PER_SNAPSHOT_TIME * this.#snapshotTime);
    return this.#work > mostWork || performance.now() - this.#slot > this.#interval;
  }

  /** Time that a restore would have to spend again. */
  noteWork(time: number): void {
    this.#work += time;
  }

  /** All work so far is in a checkpoint. `snapshotTime` is how long the drives' snapshots took, if it was written just now. */
  noteSaved(snapshotTime: number = this.#snapshotTime): void {
    this.#slot = this.#lastSlot();
    this.#work = 0;
    this.#snapshotTime = snapshotTime;
  }

  #lastSlot(): number {
    const now = performance.now();
    return now - ((now + this.#interval * this.#phase) % this.#interval);
  }
}
