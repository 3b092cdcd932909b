import type { Message } from "@fleetpose/messages";
import type { Processor, Stage } from "./processor.ts";
import { workClock } from "./work-clock.ts";

/** Sees each output of each stage, before the next stage does. */
export type OutputListener = (stage: string, message: Message) => void;

/**
 * Runs one drive through a chain of stages in this process. A message has passed through all of them when `push`
 * returns, so nothing queues and the source is read no faster than it is processed.
 */
export class EmbeddedPipeline {
  /** Milliseconds of the work clock that went by inside each stage. */
  readonly cpuMilliseconds: Record<string, number>;
  readonly #stages: readonly Stage[];
  readonly #processors: readonly Processor[];
  readonly #listener: OutputListener;

  constructor(stages: readonly Stage[], listener: OutputListener) {
    this.#stages = stages;
    this.#processors = stages.map((stage) => stage.create());
    this.#listener = listener;
    this.cpuMilliseconds = Object.fromEntries(stages.map((stage) => [stage.name, 0]));
  }

  push(message: Message): void {
    this.#deliver(0, message);
  }

  #deliver(position: number, message: Message): void {
    if (position === this.#stages.length) return;
    const { name } = this.#stages[position];
    const before = workClock();
    const outputs = this.#processors[position].process(message);
    this.cpuMilliseconds[name] += workClock() - before;
    for (const output of outputs) {
      this.#listener(name, output);
      if (output.type !== "Rejection") this.#deliver(position + 1, output);
    }
  }
}
