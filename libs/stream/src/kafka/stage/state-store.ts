import { messageOf } from "@fleetpose/errors";
import { claimWriter } from "../claim-writer.ts";
import { isTransient } from "../client/errors.ts";
import { fetchChunk, offsetOf } from "../client/fetch.ts";
import type { MendingWriter } from "../client/mending-writer.ts";
import { deleteRecords, type OutgoingRecord } from "../client/produce.ts";
import type { TaskContext } from "../group/partition-runner.ts";
import { qualify, stateTopic } from "../topics.ts";
import { takeTurn } from "../turns.ts";
import type { DriveTable } from "./drive-table.ts";
import type { Outbox } from "./outbox.ts";
import { type Progress, StateLog, type StateRecord, type Step, type StoredState } from "./state-log.ts";

const READ_WAIT_MILLISECONDS = 100;

/** Commits a partition's outputs together with the progress that caused them. One transactional id guards both. */
export class StateStore {
  readonly #context: TaskContext;
  readonly #topic: string;
  readonly #writer: MendingWriter;
  readonly #log = new StateLog();
  #mayTrim = true;
  #snapshotMilliseconds = 0;

  private constructor(context: TaskContext, topic: string, writer: MendingWriter) {
    this.#context = context;
    this.#topic = topic;
    this.#writer = writer;
  }

  /** Shuts out the partition's earlier owners, so that what `read` then finds is final. */
  static async claim(context: TaskContext, service: string): Promise<StateStore> {
    const writer = await claimWriter(context, service);
    return new StateStore(context, qualify(context.fleet.namespace, stateTopic(service).name), writer);
  }

  get hasCheckpoint(): boolean {
    return this.#log.hasCheckpoint;
  }

  get hasJournal(): boolean {
    return this.#log.journalLength > 0;
  }

  async read(): Promise<StoredState> {
    const { client, partition } = this.#context;
    const latest = new Map<string, Uint8Array>();
    let offset = await offsetOf(client, this.#topic, partition, "start");
    for (let end = Infinity, wait = 0; offset < end; wait = READ_WAIT_MILLISECONDS) {
      const chunk = await fetchChunk(client, partition, { topic: this.#topic, offset }, wait);
      for (const { key, value } of chunk.records) {
        if (value) latest.set(String(key), Buffer.from(value));
        else latest.delete(String(key));
      }
      ({ next: offset, end } = chunk);
    }
    return this.#log.read(latest);
  }

  async commitJournal(outbox: Outbox, steps: readonly Step[]): Promise<void> {
    const entry = this.#place(this.#log.journal({ steps, checksum: outbox.checksum }));
    await this.#writer.commit([...outbox.records, entry]);
  }

  /** Gives the milliseconds that the drives' snapshots took. */
  async commitCheckpoint(outbox: Outbox, table: DriveTable, progress: Progress): Promise<number> {
    this.#snapshotMilliseconds = 0;
    const isBase = this.#log.nextIsBase;
    const firstOffsets = await this.#writer.commit(this.#checkpointRecords(outbox, table, progress, isBase));
    if (isBase && this.#mayTrim) await this.#trim(firstOffsets.get(this.#topic) as number);
    return this.#snapshotMilliseconds;
  }

  /** One drive's snapshot is in memory at a time. */
  async *#checkpointRecords(
    outbox: Outbox,
    table: DriveTable,
    progress: Progress,
    isBase: boolean,
  ): AsyncGenerator<OutgoingRecord[]> {
    const { keys } = table;
    for (const key of keys) {
      if (!isBase && !table.hasChanged(key)) continue;
      await takeTurn();
      const began = performance.now();
      const saved = table.save(key, outbox);
      this.#snapshotMilliseconds += performance.now() - began;
      yield Array.from(this.#log.drive(key, saved), (record) => this.#place(record));
    }
    yield Array.from(this.#log.checkpoint(keys, progress), (record) => this.#place(record));
    // Last, since a snapshot that fails adds to them.
    yield outbox.records;
  }

  #place({ key, value }: StateRecord): OutgoingRecord {
    return { topic: this.#topic, partition: this.#context.partition, key, value, headers: undefined };
  }

  /** Keeps restores short. Without the right to delete, compaction does the same, later. */
  async #trim(offset: number): Promise<void> {
    const { client, partition, log } = this.#context;
    try {
      await deleteRecords(client, { topic: this.#topic, partition }, offset);
    } catch (error) {
      if (isTransient(error)) return;
      this.#mayTrim = false;
      log.warn({ partition, error: messageOf(error) }, "old checkpoints could not be deleted");
    }
  }
}
