/** A vehicle that has been quiet may send this many seconds' allowance at once. */
const BURST_SECONDS = 5;
const SWEEP_ABOVE = 10_000;

/** A leaky bucket for each vehicle. A request is let in while there is no debt, whatever its size, and is then paid off. */
export class RateLimit {
  readonly #perSecond: number;
  /** By vehicle: the second at which all that it has sent is paid off. */
  readonly #clearAt = new Map<string, number>();
  #sweepAbove = SWEEP_ABOVE;

  constructor(perSecond: number) {
    this.#perSecond = perSecond;
  }

  /** Seconds until the vehicle may send again. Zero: now. `now` is in seconds. */
  wait(vehicle: string, now: number): number {
    return Math.max(0, (this.#clearAt.get(vehicle) ?? now) - now - BURST_SECONDS);
  }

  charge(vehicle: string, amount: number, now: number): void {
    this.#clearAt.set(vehicle, Math.max(this.#clearAt.get(vehicle) ?? now, now) + amount / this.#perSecond);
    if (this.#clearAt.size <= this.#sweepAbove) return;
    for (const [key, clearAt] of this.#clearAt) if (clearAt <= now) this.#clearAt.delete(key);
    this.#sweepAbove = Math.max(SWEEP_ABOVE, 2 * this.#clearAt.size);
  }
}
