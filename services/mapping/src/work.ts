/** A long computation. It yields now and then, so that whoever runs it can serve heartbeats and signals. */
export type Work<Result> = Generator<unknown, Result, void>;

export function complete<Result>(work: Work<Result>): Result {
  for (;;) {
    const { done, value } = work.next();
    if (done) return value;
  }
}
