import { decodeRecord, idFault, isFault, placementFault } from "../admission.ts";
import { type Chunk, fetchChunks, type LogRecord, offsetOf } from "../client/fetch.ts";
import { reportDataLoss } from "../data-loss.ts";
import type { TaskContext } from "../group/partition-runner.ts";
import { qualify, type Topic } from "../topics.ts";
import { takeTurn } from "../turns.ts";
import type { Input } from "./input.ts";
import { readTrace } from "./trace.ts";
import { Watermark } from "./watermark.ts";

/** Records are not done with in the order of their offsets, so progress in a topic is more than one number. */
export interface Position {
  /** Nothing from here on is done with. */
  readonly next: number;
  /** The offsets before it that are not done with either. */
  readonly open: readonly number[];
}

interface Source {
  readonly topic: Topic;
  readonly brokerName: string;
  /** Where to fetch. After a restore it starts at the oldest open offset, which is before `next`. */
  cursor: number;
  next: number;
  end: number;
  readonly open: Set<number>;
  /** Read, and not yet handed out, by offset. */
  readonly unclaimed: Map<number, Input>;
}

const EXCERPT_BYTES = 1 << 20;
const RECALL_WAIT_MILLISECONDS = 500;

/** Reads and decodes one partition of a service's input topics, and knows which records are done with. */
export class Inbox {
  readonly watermark: Watermark;
  readonly #context: TaskContext;
  readonly #sources: readonly Source[];

  private constructor(context: TaskContext, sources: readonly Source[], brokerTime: number) {
    this.#context = context;
    this.#sources = sources;
    const names = sources.map(({ topic }) => topic.name);
    this.watermark = new Watermark(names, brokerTime);
  }

  /** A topic with no position is read from its start. */
  static async open(
    context: TaskContext,
    topics: readonly Topic[],
    positions: Readonly<Record<string, Position>>,
    brokerTime: number,
  ): Promise<Inbox> {
    const { client, fleet, partition } = context;
    const sources: Source[] = [];
    for (const topic of topics) {
      const brokerName = qualify(fleet.namespace, topic.name);
      const { next, open = [] } = positions[topic.name] ?? {
        next: await offsetOf(client, brokerName, partition, "start"),
      };
      const cursor = open.reduce((a, b) => Math.min(a, b), next);
      sources.push({ topic, brokerName, cursor, next, end: next, open: new Set(open), unclaimed: new Map() });
    }
    return new Inbox(context, sources, brokerTime);
  }

  get positions(): Record<string, Position> {
    return Object.fromEntries(this.#sources.map(({ topic, next, open }) => [topic.name, { next, open: [...open] }]));
  }

  /** By the broker's name of each topic: how far it has been read. */
  get offsets(): Record<string, number> {
    return Object.fromEntries(this.#sources.map(({ brokerName, next }) => [brokerName, next]));
  }

  get unread(): Record<string, number> {
    return Object.fromEntries(this.#sources.map(({ topic, cursor, end }) => [topic.name, Math.max(0, end - cursor)]));
  }

  get caughtUp(): boolean {
    return this.#sources.every(({ cursor, end }) => cursor >= end);
  }

  /** New records, each topic's in order. With `laggardsOnly`, a topic that is ahead of the watermark is left alone. */
  async read(waitMilliseconds: number, laggardsOnly: boolean): Promise<Input[]> {
    const wanted = this.#sources.filter(({ topic }) => !laggardsOnly || this.watermark.holdsBack(topic.name));
    await this.#fetch(wanted, waitMilliseconds);
    return this.#sources.flatMap(({ unclaimed }) => {
      const inputs = [...unclaimed.values()];
      unclaimed.clear();
      return inputs;
    });
  }

  /** One record that the journal names. Null if the broker no longer has it. */
  async recall(topic: string, offset: number): Promise<Input | null> {
    const source = this.#sourceOf(topic);
    while (source.cursor <= offset) {
      const chunks = await this.#fetch([source], RECALL_WAIT_MILLISECONDS);
      if ((chunks.get(source.brokerName)?.end ?? Infinity) <= offset) return null;
    }
    const input = source.unclaimed.get(offset) ?? null;
    source.unclaimed.delete(offset);
    return input;
  }

  markDone({ topic, offset }: Input): void {
    this.#sourceOf(topic).open.delete(offset);
  }

  #sourceOf(topic: string): Source {
    return this.#sources.find((source) => source.topic.name === topic) as Source;
  }

  async #fetch(sources: readonly Source[], wait: number): Promise<Map<string, Chunk>> {
    const askedAt = this.watermark.brokerTime();
    const cursors = sources.map(({ brokerName, cursor }) => ({ topic: brokerName, offset: cursor }));
    const chunks = await fetchChunks(this.#context.client, this.#context.partition, cursors, wait);
    for (const source of sources) {
      const chunk = chunks.get(source.brokerName);
      if (!chunk) continue;
      if (chunk.lost) this.#forgetLost(source, chunk);
      for (const record of chunk.records) {
        if (record.offset < source.next && !source.open.has(record.offset)) continue;
        await takeTurn();
        source.open.add(record.offset);
        source.unclaimed.set(record.offset, await this.#admit(record, source.topic));
      }
      source.cursor = chunk.next;
      source.next = Math.max(source.next, chunk.next);
      source.end = chunk.end;
      this.watermark.advance(source.topic.name, chunk, askedAt);
    }
    return chunks;
  }

  #forgetLost(source: Source, { next, end }: Chunk): void {
    reportDataLoss(this.#context, source.topic, source.cursor, next);
    // A log that ends before our position was made anew.
    if (end < source.next) source.next = next;
    for (const offset of source.open) {
      if ((offset >= source.cursor && offset < next) || offset >= source.next) source.open.delete(offset);
    }
  }

  async #admit(record: LogRecord, topic: Topic): Promise<Input> {
    const { framing, partitions } = this.#context.fleet;
    const { offset, appended, key, value } = record;
    const read = { topic: topic.name, offset, appended, size: value?.length ?? 0 };
    const message = await decodeRecord(framing, record);
    if (isFault(message)) {
      const excerpt = Buffer.from(value?.subarray(0, EXCERPT_BYTES) ?? []);
      return { ...read, fault: message, key, message: null, excerpt };
    }
    const fault = idFault(message) ?? placementFault(message, record, topic, partitions);
    if (fault) return { ...read, fault, key, message, excerpt: Buffer.alloc(0) };
    return { ...read, fault: null, message, trace: readTrace(record) };
  }
}
