import { memoryOf, type SoundInput } from "./input.ts";
import type { ReadProgress } from "./watermark.ts";

/** Holds the records of one drive that were read, and chooses which goes to the processor next. */
export interface DriveQueue {
  readonly isEmpty: boolean;
  /** Whether the last record of every stream has gone on. */
  readonly isExhausted: boolean;
  add(input: SoundInput): void;
  /** The next record, or null to wait. `impatient`: memory is short, so wait for nothing that is not on the broker yet. */
  take(watermark: ReadProgress, impatient: boolean): SoundInput | null;
  /** Told of each record that went to the processor, also when a restore repeats it. */
  note(input: SoundInput): void;
  /** What it has noted, as plain data. */
  readonly memory: unknown;
}

/** Makes a drive's queue, anew or from its memory. */
export type QueueFactory = (memory?: unknown) => DriveQueue;

/** First in, first out. */
export class ArrivalQueue implements DriveQueue {
  readonly memory = null;
  readonly isExhausted = false;
  readonly #inputs: SoundInput[] = [];

  get isEmpty(): boolean {
    return this.#inputs.length === 0;
  }

  add(input: SoundInput): void {
    this.#inputs.push(input);
  }

  take(): SoundInput | null {
    return this.#inputs.shift() ?? null;
  }

  note(): void {}
}

/**
 * The queues of a partition's drives. They take turns, so one drive's backlog does not hold up another. The order may
 * depend on timing: the journal records it, and a restore follows the journal.
 */
export class InputOrder {
  heldBytes = 0;
  readonly #create: QueueFactory;
  readonly #queues: Map<string, DriveQueue>;
  /** The bytes held by each drive that holds any, in the order of their turns. */
  readonly #holding = new Map<string, number>();

  constructor(create: QueueFactory, memories: ReadonlyMap<string, unknown> = new Map()) {
    this.#create = create;
    this.#queues = new Map([...memories].map(([key, memory]) => [key, create(memory)]));
  }

  get memories(): Map<string, unknown> {
    return new Map([...this.#queues].map(([key, { memory }]) => [key, memory]));
  }

  holds(key: string): boolean {
    return this.#holding.has(key);
  }

  bytesOf(key: string): number {
    return this.#holding.get(key) ?? 0;
  }

  isExhausted(key: string): boolean {
    return this.#queues.get(key)?.isExhausted ?? false;
  }

  add(input: SoundInput): void {
    const key = input.drive;
    this.#queueOf(key).add(input);
    this.#holding.set(key, (this.#holding.get(key) ?? 0) + memoryOf(input));
    this.heldBytes += memoryOf(input);
  }

  note(input: SoundInput): void {
    this.#queueOf(input.drive).note(input);
  }

  /** Drops what is known of the drives that are not running, unless they hold records. */
  retain(isRunning: (key: string) => boolean): void {
    for (const key of this.#queues.keys()) if (!isRunning(key) && !this.holds(key)) this.#queues.delete(key);
  }

  /** The records that need wait no longer. Above `budgetBytes`, the drives that hold most give up waiting. */
  *ready(watermark: ReadProgress, budgetBytes: number): Generator<SoundInput> {
    // A key that is set again moves to the end, where this loop meets it again.
    for (const key of this.#holding.keys()) {
      const input = this.#take(key, watermark, false);
      if (input) yield input;
    }
    if (this.heldBytes <= budgetBytes) return;
    for (const [key] of [...this.#holding].sort(([, a], [, b]) => b - a)) {
      while (this.heldBytes > budgetBytes && this.holds(key)) {
        const input = this.#take(key, watermark, true);
        if (!input) break;
        yield input;
      }
    }
  }

  #take(key: string, watermark: ReadProgress, impatient: boolean): SoundInput | null {
    const queue = this.#queueOf(key);
    const input = queue.take(watermark, impatient);
    if (!input) return null;
    const bytes = (this.#holding.get(key) as number) - memoryOf(input);
    this.heldBytes -= memoryOf(input);
    this.#holding.delete(key);
    if (!queue.isEmpty) this.#holding.set(key, bytes);
    return input;
  }

  #queueOf(key: string): DriveQueue {
    let queue = this.#queues.get(key);
    if (!queue) {
      queue = this.#create();
      this.#queues.set(key, queue);
    }
    return queue;
  }
}
