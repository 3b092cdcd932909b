// Reads committed records from given offsets, outside any group.
import type { KafkaClient } from "./client.ts";
import { committedBatches } from "./wire/committed-batches.ts";
import { type LogRecord, recordsOf, splitBatches } from "./wire/record-batch.ts";
import { type Cursor, type FetchedPartition, fetchRequest, protocolError } from "./wire/requests.ts";

export type { LogRecord };

export interface Chunk {
  readonly records: readonly LogRecord[];
  /** Where to read on. */
  readonly next: number;
  /** The offset that the next record to be written will take. */
  readonly end: number;
  /** Whether the cursor's offset was no longer there. `next` is then the oldest that is. */
  readonly lost: boolean;
}

const OFFSET_OUT_OF_RANGE = 1;
/** A quiet broker must not hold up the answer of a busy one. */
const WAIT_ON_SEVERAL_BROKERS = 25;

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
  const batches = fetched.batches?.length ? splitBatches(fetched.batches) : [];
  const records: LogRecord[] = [];
  for (const batch of committedBatches(batches, fetched.aborted)) {
    // A batch comes whole, even where the cursor is inside it.
    for (const record of recordsOf(batch, topic, partition)) if (record.offset >= offset) records.push(record);
  }
  const next = Math.max(offset, batches.at(-1)?.nextOffset ?? 0);
  return { records, next, end: fetched.highWatermark, lost: false };
}

async function lostChunk(client: KafkaClient, topic: string, partition: number): Promise<Chunk> {
  const next = await offsetOf(client, topic, partition, "start");
  return { records: [], next, end: await offsetOf(client, topic, partition, "end"), lost: true };
}

/** What follows the cursors in one partition of several topics, by topic. Waits up to `waitMilliseconds` for any. */
export async function fetchChunks(
  client: KafkaClient,
  partition: number,
  cursors: readonly Cursor[],
  waitMilliseconds: number,
): Promise<Map<string, Chunk>> {
  const shares = await client.byLeader(cursors.map(({ topic, offset }) => ({ topic, offset, partition })));
  const wait = shares.length > 1 ? Math.min(waitMilliseconds, WAIT_ON_SEVERAL_BROKERS) : waitMilliseconds;
  const answers = shares.map(([leader, own]) => client.ask(leader, fetchRequest(partition, own, wait)));
  const chunks = new Map<string, Chunk>();
  for (const fetched of (await Promise.all(answers)).flat()) {
    const { topic, errorCode } = fetched;
    if (errorCode === OFFSET_OUT_OF_RANGE) return new Map([[topic, await lostChunk(client, topic, partition)]]);
    if (errorCode !== 0) throw protocolError(errorCode);
    chunks.set(topic, toChunk(cursors.find((cursor) => cursor.topic === topic) as Cursor, partition, fetched));
  }
  return chunks;
}

export async function fetchChunk(client: KafkaClient, partition: number, cursor: Cursor, wait: number): Promise<Chunk> {
  const chunk = (await fetchChunks(client, partition, [cursor], wait)).get(cursor.topic);
  // A broker that is throttling us answers with no topics.
  return chunk ?? { records: [], next: cursor.offset, end: Infinity, lost: false };
}
