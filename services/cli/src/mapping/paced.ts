import type { Pacer } from "../results/pacer.ts";

/** Does a long computation, with a turn for the event loop whenever one is due. */
export async function paced<Step, Result>(
  work: Generator<Step, Result, void>,
  pacer: Pick<Pacer, "isDue" | "pause">,
  onStep?: (step: Step) => void,
): Promise<Result> {
  try {
    for (;;) {
      const { done, value } = work.next();
      if (done) return value;
      onStep?.(value);
      if (pacer.isDue) await pacer.pause();
    }
  } finally {
    // Lets work that was called off clear up after itself.
    work.return(undefined as Result);
  }
}
