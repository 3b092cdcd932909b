/** Runs work that yields its share done, as the part from `from` to `to` of some larger work. */
export function* within<T>(work: Generator<number, T>, from: number, to: number): Generator<number, T> {
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
    yield from + (to - from) * Math.min(step.value, 1);
  }
}
