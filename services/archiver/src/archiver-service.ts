import type { Message } from "@fleetpose/messages";
import {
  decodeRecord,
  fetchChunks,
  fetchOffsets,
  idFault,
  isFault,
  type LogRecord,
  offsetOf,
  type PartitionedService,
  POSES_TOPIC,
  pause,
  qualify,
  reportDataLoss,
  SENSOR_TOPICS,
  sensorTopicOf,
  type TaskContext,
  type Topic,
  takeTurn,
} from "@fleetpose/stream/kafka";
import { ArchiveWriter } from "./archive-writer.ts";

export interface ArchiverSettings {
  readonly folder: string;
  /** The longest that a record waits to be published. */
  readonly segmentSeconds: number;
}

/** The poses are kept so that a replay has something to be compared with. */
export const ARCHIVED_TOPICS: readonly Topic[] = [...SENSOR_TOPICS, POSES_TOPIC];

const NAME = "archiver";
const POLL_MILLISECONDS = 500;
/** A partition that falls quiet for so long is published, so that a drive can be replayed soon after it ends. */
const QUIET_MILLISECONDS = 2000;

interface Source {
  readonly spec: Topic;
  /** The broker's name. */
  readonly topic: string;
  offset: number;
  end: number;
  /** An earlier owner may have published the records before this offset. */
  readonly inherited: number;
}

/** A record on the wrong partition or topic is kept too: the live services refuse it, and a replay can use it. */
export function isArchived(message: Message, topic: Topic): boolean {
  const belongs = topic === POSES_TOPIC ? message.type === "PoseEstimate" : sensorTopicOf(message.type) !== undefined;
  return belongs && !idFault(message);
}

async function openSources({ client, fleet, partition }: TaskContext): Promise<Source[]> {
  const names = ARCHIVED_TOPICS.map(({ name }) => qualify(fleet.namespace, name));
  const committed = await fetchOffsets(client, qualify(fleet.namespace, NAME), names, partition);
  const sources: Source[] = [];
  for (const [i, topic] of names.entries()) {
    const offset = committed.get(topic) ?? (await offsetOf(client, topic, partition, "start"));
    const end = await offsetOf(client, topic, partition, "end");
    sources.push({ spec: ARCHIVED_TOPICS[i], topic, offset, end, inherited: end });
  }
  return sources;
}

class ArchiveTask {
  readonly #context: TaskContext;
  readonly #writer: ArchiveWriter;
  readonly #sources: readonly Source[];
  /** Read since the last publication. */
  #records = 0;
  #firstReadAt = 0;
  #lastReadAt = 0;
  #holdsAnEnd = false;
  #busyMilliseconds = 0;
  #stored = { records: 0, received: Infinity };

  constructor(context: TaskContext, writer: ArchiveWriter, sources: readonly Source[]) {
    this.#context = context;
    this.#writer = writer;
    this.#sources = sources;
  }

  async run(segmentMilliseconds: number): Promise<void> {
    const { stopping } = this.#context;
    while (!stopping.aborted) {
      await this.#read();
      const now = performance.now();
      const caughtUp = this.#sources.every(({ offset, end }) => offset >= end);
      const isOld = now - this.#firstReadAt > segmentMilliseconds;
      const isOver = caughtUp && (this.#holdsAnEnd || now - this.#lastReadAt > QUIET_MILLISECONDS);
      const isDue = this.#writer.isEmpty || this.#writer.isFull || isOld || isOver;
      if (isDue) await this.#publish();
      if (caughtUp) await pause(POLL_MILLISECONDS, stopping);
    }
    await this.#publish();
  }

  async #read(): Promise<void> {
    const { client, partition, observer } = this.#context;
    const chunks = await fetchChunks(client, partition, this.#sources, 0);
    for (const source of this.#sources) {
      const chunk = chunks.get(source.topic);
      if (!chunk) continue;
      if (chunk.lost) reportDataLoss(this.#context, source.spec, source.offset, chunk.next);
      for (const record of chunk.records) {
        await takeTurn();
        this.#lastReadAt = performance.now();
        await this.#take(record, source);
      }
      ({ next: source.offset, end: source.end } = chunk);
    }
    const pending = Object.fromEntries(this.#sources.map(({ spec, offset, end }) => [spec.name, end - offset]));
    observer.backlog?.(partition, { pending, heldBytes: 0, drives: 0 });
  }

  async #take(record: LogRecord, { spec, inherited }: Source): Promise<void> {
    if (this.#records++ === 0) this.#firstReadAt = this.#lastReadAt;
    const message = await decodeRecord(this.#context.fleet.framing, record);
    // Sync makes dead letters of what cannot be decoded.
    if (isFault(message)) return;
    this.#holdsAnEnd ||= message.type === "DriveEnd" || message.type === "DriveSummary";
    if (!isArchived(message, spec)) return;
    if (record.offset < inherited && (await this.#writer.has(message, record))) return;
    this.#stored.records++;
    this.#stored.received = Math.min(this.#stored.received, record.appended);
    const header = this.#context.fleet.framing.headerOf(message.type);
    const isCurrent = record.value?.subarray(0, header.length).equals(header);
    // The record is encoded before the first wait. Other tasks run while the disk works, so that time is left out.
    const added = this.#writer.add(message, record, isCurrent ? record.value?.subarray(header.length) : undefined);
    this.#busyMilliseconds += performance.now() - this.#lastReadAt;
    await added;
  }

  /** The offsets are reported only once the files are on disk. */
  async #publish(): Promise<void> {
    const { partition, observer, stopping } = this.#context;
    while (!this.#context.isOwner()) {
      stopping.throwIfAborted();
      await pause(POLL_MILLISECONDS, stopping);
    }
    await this.#writer.publish();
    this.#context.reportOffsets(Object.fromEntries(this.#sources.map(({ topic, offset }) => [topic, offset])));
    if (this.#records > 0) {
      const work = { records: this.#records, cpuSeconds: this.#busyMilliseconds / 1000, stored: this.#stored };
      observer.committed?.(partition, { ...work, outputs: [], deadLetters: [] });
    }
    this.#records = 0;
    this.#busyMilliseconds = 0;
    this.#stored = { records: 0, received: Infinity };
    this.#holdsAnEnd = false;
  }
}

export function archiverService({ folder, segmentSeconds }: ArchiverSettings): PartitionedService {
  return {
    name: NAME,
    inputs: ARCHIVED_TOPICS,
    async serve(context: TaskContext): Promise<void> {
      const began = performance.now();
      const writer = await ArchiveWriter.open(folder, context.fleet.namespace, context.partition);
      const task = new ArchiveTask(context, writer, await openSources(context));
      context.observer.restored?.(context.partition, { seconds: (performance.now() - began) / 1000, replayed: 0 });
      context.markReady();
      await task.run(1000 * segmentSeconds);
    },
  };
}
