/** Until when the group has confirmed that an instance's partitions are its own. Any thread may read it. */
export class Lease {
  /** Nanoseconds on the process's monotonic clock. Its memory is shared, so it can be handed to another thread. */
  readonly end: BigInt64Array;

  constructor(end: BigInt64Array = new BigInt64Array(new SharedArrayBuffer(BigInt64Array.BYTES_PER_ELEMENT))) {
    this.end = end;
  }

  get isHeld(): boolean {
    return process.hrtime.bigint() < Atomics.load(this.end, 0);
  }

  /** `from` is a reading of `process.hrtime.bigint`. */
  renew(from: bigint, milliseconds: number): void {
    Atomics.store(this.end, 0, from + BigInt(milliseconds) * 1_000_000n);
  }

  revoke(): void {
    Atomics.store(this.end, 0, 0n);
  }
}
