// Reads committed records from given offsets, outside any group.
import type { Broker } from "kafkajs";
import type { KafkaClient } from "./client.ts";
import { type AbortedTransaction, committedRecords, type FetchedRecord } from "./committed-records.ts";

export interface LogRecord {
  readonly topic: string;
  readonly partition: number;
  readonly offset: number;
  /** When the broker took it: Unix milliseconds. */
  readonly appended: number;
  readonly key: string | null;
  /** A view that keeps the whole fetch in memory. Null deletes the key from a compacted topic. */
  readonly value: Buffer | null;
  readonly headers: FetchedRecord["headers"];
}

export interface Cursor {
  readonly topic: string;
  readonly offset: number;
}

export interface Chunk {
  readonly records: readonly LogRecord[];
  /** Where to read on. */
  readonly next: number;
  /** The offset that the next record to be written will take. */
  readonly end: number;
  /** Whether the cursor's offset was no longer there. `next` is then the oldest that is. */
  readonly lost: boolean;
}

interface FetchedPartition {
  readonly highWatermark: string;
  readonly abortedTransactions: readonly AbortedTransaction[];
  readonly messages: readonly FetchedRecord[];
}

const READ_COMMITTED = 1;
/** A larger record still comes, alone. */
const BYTES_PER_TOPIC = 4 << 20;
/** A quiet broker must not hold up the answer of a busy one. */
const WAIT_ON_SEVERAL_BROKERS = 25;

export async function leaderOf(client: KafkaClient, topic: string, partition: number): Promise<Broker> {
  const cluster = await client.cluster();
  await cluster.addTargetTopic(topic);
  await cluster.refreshMetadataIfNecessary();
  const [nodeId] = Object.keys(cluster.findLeaderForPartitions(topic, [partition]));
  return cluster.findBroker({ nodeId });
}

/** The first offset, the end of what is committed, or the first offset appended at or after a Unix millisecond. */
export async function offsetOf(
  client: KafkaClient,
  topic: string,
  partition: number,
  where: "start" | "end" | number,
): Promise<number> {
  const cluster = await client.cluster();
  await cluster.addTargetTopic(topic);
  const from = typeof where === "number" ? { fromTimestamp: where } : { fromBeginning: where === "start" };
  const [{ partitions }] = await cluster.fetchTopicsOffset([{ topic, partitions: [{ partition }], ...from }]);
  const offset = Number(partitions[0].offset);
  return offset < 0 && typeof where === "number" ? offsetOf(client, topic, partition, "end") : offset;
}

function toChunk({ topic, offset }: Cursor, partition: number, fetched: FetchedPartition): Chunk {
  const records = committedRecords(fetched.messages, fetched.abortedTransactions)
    .map((record) => ({
      topic,
      partition,
      offset: Number(record.offset),
      appended: Number(record.timestamp),
      key: record.key?.toString() ?? null,
      value: record.value,
      headers: record.headers,
    }))
    // A batch comes whole, even where the cursor is inside it.
    .filter((record) => record.offset >= offset);
  const next = Math.max(offset, Number(fetched.messages.at(-1)?.offset ?? -1) + 1);
  return { records, next, end: Number(fetched.highWatermark), lost: false };
}

async function fetchFrom(
  leader: Broker,
  partition: number,
  cursors: readonly Cursor[],
  maxWaitTime: number,
): Promise<[string, Chunk][]> {
  const topics = cursors.map(({ topic, offset }) => ({
    topic,
    partitions: [{ partition, fetchOffset: String(offset), maxBytes: BYTES_PER_TOPIC }],
  }));
  const maxBytes = BYTES_PER_TOPIC * cursors.length;
  const { responses } = await leader.fetch({ topics, maxBytes, maxWaitTime, isolationLevel: READ_COMMITTED });
  return responses.map(({ topicName, partitions }: { topicName: string; partitions: FetchedPartition[] }) => {
    const cursor = cursors.find(({ topic }) => topic === topicName) as Cursor;
    return [topicName, toChunk(cursor, partition, partitions[0])];
  });
}

/** What follows the cursors in one partition of several topics, by topic. Waits up to `waitMilliseconds` for any. */
export async function fetchChunks(
  client: KafkaClient,
  partition: number,
  cursors: readonly Cursor[],
  waitMilliseconds: number,
): Promise<Map<string, Chunk>> {
  const byLeader = new Map<Broker, Cursor[]>();
  for (const cursor of cursors) {
    const leader = await leaderOf(client, cursor.topic, partition);
    byLeader.set(leader, [...(byLeader.get(leader) ?? []), cursor]);
  }
  const wait = byLeader.size > 1 ? Math.min(waitMilliseconds, WAIT_ON_SEVERAL_BROKERS) : waitMilliseconds;
  try {
    const answers = await Promise.all([...byLeader].map(([leader, own]) => fetchFrom(leader, partition, own, wait)));
    return new Map(answers.flat());
  } catch (error) {
    const { name, topic } = error as { name: string; topic: string };
    if (name !== "KafkaJSOffsetOutOfRange") throw error;
    const next = await offsetOf(client, topic, partition, "start");
    const end = await offsetOf(client, topic, partition, "end");
    return new Map([[topic, { records: [], next, end, lost: true }]]);
  }
}

export async function fetchChunk(client: KafkaClient, partition: number, cursor: Cursor, wait: number): Promise<Chunk> {
  const chunk = (await fetchChunks(client, partition, [cursor], wait)).get(cursor.topic);
  // A broker that is throttling us answers with no topics.
  return chunk ?? { records: [], next: cursor.offset, end: Infinity, lost: false };
}
