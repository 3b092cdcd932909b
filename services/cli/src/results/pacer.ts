import { setImmediate } from "node:timers/promises";

const BUSY_MILLISECONDS = 50;

/** Gives the event loop a turn now and then in a long computation, so that signals and timers are served. */
export class Pacer {
  readonly #signal: AbortSignal | undefined;
  #since = performance.now();

  constructor(signal?: AbortSignal) {
    this.#signal = signal;
  }

  get isDue(): boolean {
    return performance.now() - this.#since > BUSY_MILLISECONDS;
  }

  /** Throws if the work has been called off. */
  async pause(): Promise<void> {
    await setImmediate();
    this.#signal?.throwIfAborted();
    this.#since = performance.now();
  }
}
