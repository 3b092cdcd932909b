import { messageOf } from "@fleetpose/errors";
import {
  type CommittedOutput,
  type FleetClient,
  type Logger,
  pause,
  QUALITY_TOPIC,
  readTrace,
  type ServiceObserver,
  takeTurn,
} from "@fleetpose/stream/kafka";
import type { FleetBoard } from "./fleet-board.ts";

/** What a console that has just started reads of the past. */
const HISTORY_SECONDS = 300;
const POLL_MILLISECONDS = 500;

export interface FeedOptions {
  readonly log: Logger;
  readonly observer: ServiceObserver;
}

/** Follows every partition of the quality topic. It is in no group, so any number of consoles each see the whole fleet. */
export class QualityFeed {
  readonly #client: FleetClient;
  readonly #board: FleetBoard;
  readonly #options: FeedOptions;
  readonly #offsets: number[] = [];
  readonly #stop = new AbortController();
  readonly #startedAt = Date.now();
  #isCurrent = false;

  constructor(client: FleetClient, board: FleetBoard, options: FeedOptions) {
    this.#client = client;
    this.#board = board;
    this.#options = options;
    void this.#run();
  }

  /** Whether it has caught up, and the broker has answered since. */
  get ready(): boolean {
    return this.#isCurrent;
  }

  stop(): void {
    this.#stop.abort();
  }

  async #run(): Promise<void> {
    const { signal } = this.#stop;
    while (!signal.aborted) {
      try {
        let hasMore = false;
        for (let partition = 0; partition < this.#client.fleet.partitions && !signal.aborted; partition++) {
          hasMore = (await this.#read(partition)) || hasMore;
        }
        this.#isCurrent ||= !hasMore;
        if (hasMore) continue;
      } catch (error) {
        if (!signal.aborted) this.#options.log.warn({ error: messageOf(error) }, "no contact with the broker");
        this.#isCurrent = false;
      }
      await pause(POLL_MILLISECONDS, signal);
    }
  }

  /** True if more is waiting. It never waits at the broker, which would hold up all else on the connection. */
  async #read(partition: number): Promise<boolean> {
    const { observer } = this.#options;
    this.#offsets[partition] ??= await this.#client.offsetOf(
      QUALITY_TOPIC,
      partition,
      this.#startedAt - 1000 * HISTORY_SECONDS,
    );
    const { records, next, end } = await this.#client.fetch(QUALITY_TOPIC, partition, this.#offsets[partition], 0);
    this.#offsets[partition] = next;
    const outputs: CommittedOutput[] = [];
    let busy = 0;
    for (const record of records) {
      await takeTurn();
      const began = performance.now();
      const message = await this.#client.decode(record);
      if (message) this.#board.take(message, record.appended);
      if (message && record.appended >= this.#startedAt)
        outputs.push({ message, received: readTrace(record).received });
      busy += performance.now() - began;
    }
    observer.committed?.(partition, { records: records.length, cpuSeconds: busy / 1000, outputs, deadLetters: [] });
    observer.backlog?.(partition, {
      pending: { [QUALITY_TOPIC.name]: Math.max(end - next, 0) },
      heldBytes: 0,
      drives: 0,
    });
    return (
      records.length > 0 && next < end && Date.now() - records[records.length - 1].appended > 2 * POLL_MILLISECONDS
    );
  }
}
