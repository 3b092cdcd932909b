// The four requests that each record causes. Their versions are those that every broker from 2.1 to 4.1 takes.
import { createRequire } from "node:module";
import type { AbortedTransaction } from "./committed-batches.ts";
import type { FieldReader, FieldWriter } from "./fields.ts";
import { mostBatchBytes, type OutgoingRecord, type ProducerEpoch, writeBatch } from "./record-batch.ts";

export interface Request<Answer> {
  readonly apiKey: number;
  readonly version: number;
  /** No fewer than `write` writes. */
  readonly mostBytes: number;
  write(writer: FieldWriter): void;
  read(reader: FieldReader): Answer;
}

export interface Cursor {
  readonly topic: string;
  readonly offset: number;
}

export interface FetchedPartition {
  readonly topic: string;
  readonly errorCode: number;
  readonly highWatermark: number;
  readonly aborted: readonly AbortedTransaction[];
  readonly batches: Buffer | null;
}

export interface Place {
  readonly topic: string;
  readonly partition: number;
}

/** One partition's records of a request. */
export interface OutgoingBatch extends Place {
  readonly records: readonly OutgoingRecord[];
  readonly sequence: number;
}

export interface Receipt extends Place {
  readonly errorCode: number;
  readonly firstOffset: number;
}

export const FETCH = 1;
const PRODUCE = 0;
const ADD_PARTITIONS_TO_TXN = 24;
const END_TXN = 26;

const READ_COMMITTED = 1;
const ALL_IN_SYNC_REPLICAS = -1;
const REPLICATION_TIMEOUT_MILLISECONDS = 25_000;
/** A larger record still comes, alone. */
const FETCH_BYTES_PER_TOPIC = 4 << 20;
/** Besides its name, of up to three bytes a character, for a request's own fields and for those of each partition. */
const FIXED_BYTES = 48;

const ERRORS = createRequire(import.meta.url)("kafkajs/src/protocol/error");

/** kafkajs's error for a code: it has the broker's name for it as `type`, and says if it is `retriable`. */
export function protocolError(code: number): Error & { readonly type: string; readonly retriable: boolean } {
  return ERRORS.createErrorFromCode(code);
}

function bytesFor(entries: readonly { readonly topic: string }[], producer: ProducerEpoch | null): number {
  const own = FIXED_BYTES + 3 * (producer?.transactionalId.length ?? 0);
  return entries.reduce((sum, { topic }) => sum + FIXED_BYTES + 3 * topic.length, own);
}

function writeByTopic<Entry extends Place>(
  writer: FieldWriter,
  entries: readonly Entry[],
  writeEntry: (entry: Entry) => void,
): void {
  const topics = new Set(entries.map(({ topic }) => topic));
  writer.int32(topics.size);
  for (const topic of topics) {
    const own = entries.filter((entry) => entry.topic === topic);
    writer.string(topic).int32(own.length);
    for (const entry of own) writeEntry(entry);
  }
}

function readByTopic<Entry>(reader: FieldReader, readEntry: (topic: string, partition: number) => Entry): Entry[] {
  const entries: Entry[] = [];
  for (let topics = reader.int32(); topics > 0; topics--) {
    const topic = reader.string();
    for (let partitions = reader.int32(); partitions > 0; partitions--) entries.push(readEntry(topic, reader.int32()));
  }
  return entries;
}

function writeProducer(writer: FieldWriter, { transactionalId, producerId, epoch }: ProducerEpoch): FieldWriter {
  return writer.string(transactionalId).int64(producerId).int16(epoch);
}

/** Reads one partition of several topics, with no fetch session. */
export function fetchRequest(partition: number, cursors: readonly Cursor[], wait: number): Request<FetchedPartition[]> {
  return {
    apiKey: FETCH,
    version: 10,
    mostBytes: bytesFor(cursors, null),
    write(writer): void {
      const [replica, leastBytes, session, sessionEpoch, leaderEpoch, logStart] = [-1, 1, 0, -1, -1, -1];
      writer.int32(replica).int32(wait).int32(leastBytes);
      writer.int32(FETCH_BYTES_PER_TOPIC * cursors.length).int8(READ_COMMITTED);
      writer.int32(session).int32(sessionEpoch).int32(cursors.length);
      for (const { topic, offset } of cursors) {
        writer.string(topic).int32(1).int32(partition).int32(leaderEpoch);
        writer.int64(offset).int64(logStart).int32(FETCH_BYTES_PER_TOPIC);
      }
      // No topics to forget.
      writer.int32(0);
    },
    read(reader): FetchedPartition[] {
      const [_throttle, failure, _session] = [reader.int32(), reader.int16(), reader.int32()];
      if (failure !== 0) throw protocolError(failure);
      return readByTopic(reader, (topic) => {
        const [errorCode, highWatermark] = [reader.int16(), reader.int64()];
        const [_lastStable, _logStart] = [reader.int64(), reader.int64()];
        const aborted = reader.array(() => ({ producerId: reader.int64(), firstOffset: reader.int64() }));
        return { topic, errorCode, highWatermark, aborted, batches: reader.view(reader.int32()) };
      });
    },
  };
}

export function produceRequest(batches: readonly OutgoingBatch[], producer: ProducerEpoch | null): Request<Receipt[]> {
  return {
    apiKey: PRODUCE,
    version: 7,
    mostBytes: batches.reduce((sum, { records }) => sum + mostBatchBytes(records), bytesFor(batches, producer)),
    write(writer): void {
      writer.string(producer?.transactionalId ?? null);
      writer.int16(ALL_IN_SYNC_REPLICAS).int32(REPLICATION_TIMEOUT_MILLISECONDS);
      writeByTopic(writer, batches, ({ partition, records, sequence }) =>
        writer.int32(partition).sized(() => writeBatch(writer, records, producer, sequence)),
      );
    },
    read: (reader) =>
      readByTopic(reader, (topic, partition) => {
        const [errorCode, firstOffset] = [reader.int16(), reader.int64()];
        const [_appendTime, _logStart] = [reader.int64(), reader.int64()];
        return { topic, partition, errorCode, firstOffset };
      }),
  };
}

/** Its answer is an error code, as is that of `commitRequest`. */
export function addPartitionsRequest(producer: ProducerEpoch, places: readonly Place[]): Request<number> {
  return {
    apiKey: ADD_PARTITIONS_TO_TXN,
    version: 1,
    mostBytes: bytesFor(places, producer),
    write: (writer) => writeByTopic(writeProducer(writer, producer), places, (one) => writer.int32(one.partition)),
    read(reader): number {
      const _throttle = reader.int32();
      const codes = readByTopic(reader, () => reader.int16()).filter((code) => code !== 0);
      return codes.find((code) => protocolError(code).type !== "OPERATION_NOT_ATTEMPTED") ?? codes[0] ?? 0;
    },
  };
}

export function commitRequest(producer: ProducerEpoch): Request<number> {
  return {
    apiKey: END_TXN,
    version: 1,
    mostBytes: bytesFor([], producer),
    write: (writer) => writeProducer(writer, producer).int8(1),
    read(reader): number {
      const _throttle = reader.int32();
      return reader.int16();
    },
  };
}
