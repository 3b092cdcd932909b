// Kafka's record batch, version 2.
import { decompress } from "./compression.ts";
import { crc32c } from "./crc32c.ts";
import { FieldReader, type FieldWriter, utf8Size, varintSize } from "./fields.ts";

export interface OutgoingRecord {
  readonly topic: string;
  readonly partition: number;
  readonly key: string | null;
  readonly value: Buffer | null;
  readonly headers?: Readonly<Record<string, string>>;
}

export interface LogRecord {
  readonly topic: string;
  readonly partition: number;
  readonly offset: number;
  /** When the broker took it: Unix milliseconds. */
  readonly appended: number;
  readonly key: string | null;
  /** A view that keeps the whole fetch in memory. Null deletes the key from a compacted topic. */
  readonly value: Buffer | null;
  readonly headers: Readonly<Record<string, Buffer | null>>;
}

/** Who writes a transaction. */
export interface ProducerEpoch {
  readonly transactionalId: string;
  readonly producerId: number;
  readonly epoch: number;
}

/** A batch whose records are not decoded yet. */
export interface FetchedBatch {
  readonly firstOffset: number;
  /** Past its last record, even if compaction has removed that. */
  readonly nextOffset: number;
  readonly producerId: number;
  readonly inTransaction: boolean;
  /** It marks the end of a transaction. */
  readonly isControl: boolean;
  readonly bytes: Buffer;
}

const MAGIC = 2;
/** Where a batch's fields are. Its length counts from the leader's epoch, and its checksum from the attributes. */
const AT = { length: 8, leaderEpoch: 12, magic: 16, crc: 17, attributes: 21, producerId: 43, count: 57, records: 61 };
const FLAGS = { compression: 7, appendTime: 8, transactional: 16, control: 32 };
/** A record's length, attributes, time and offset. */
const MOST_RECORD_OVERHEAD = 12;
const NO_HEADERS = {};

function textSize(text: string | null): number {
  if (text === null) return 1;
  const size = utf8Size(text);
  return varintSize(size) + size;
}

/** Of its key, its value and its headers. */
function contentSize({ key, value, headers }: OutgoingRecord): number {
  let size = textSize(key) + (value ? varintSize(value.length) + value.length : 1) + 1;
  for (const name in headers) size += textSize(name) + textSize(headers[name]);
  return size;
}

export function mostBatchBytes(records: readonly OutgoingRecord[]): number {
  return records.reduce((sum, record) => sum + MOST_RECORD_OVERHEAD + contentSize(record), AT.records);
}

function writeText(writer: FieldWriter, text: string | null): void {
  if (text === null) writer.varint(-1);
  else writer.varint(utf8Size(text)).text(text);
}

function writeRecord(writer: FieldWriter, record: OutgoingRecord, offsetDelta: number): void {
  const { key, value, headers = NO_HEADERS } = record;
  writer.varint(2 + varintSize(offsetDelta) + contentSize(record));
  writer.int8(0).varint(0).varint(offsetDelta);
  writeText(writer, key);
  if (value) writer.varint(value.length).raw(value);
  else writer.varint(-1);
  const entries = Object.entries<string>(headers);
  writer.varint(entries.length);
  for (const [name, text] of entries) {
    writeText(writer, name);
    writeText(writer, text);
  }
}

/** `sequence` counts the records that `producer` has written to this partition. A record has fewer than 64 headers. */
export function writeBatch(
  writer: FieldWriter,
  records: readonly OutgoingRecord[],
  producer: ProducerEpoch | null,
  sequence: number,
): void {
  const [start, now] = [writer.position, Date.now()];
  writer.int64(0).sized(() => {
    writer.int32(-1).int8(MAGIC).int32(0);
    writer.int16(producer ? FLAGS.transactional : 0).int32(records.length - 1);
    writer.int64(now).int64(now);
    writer.int64(producer?.producerId ?? -1).int16(producer?.epoch ?? -1);
    writer.int32(producer ? sequence : -1).int32(records.length);
    for (let i = 0; i < records.length; i++) writeRecord(writer, records[i], i);
  });
  writer.bytes.writeInt32BE(crc32c(writer.bytes.subarray(start + AT.attributes, writer.position)), start + AT.crc);
}

/** The whole batches of a fetch. Its size limit may have cut the last one short. */
export function splitBatches(fetched: Buffer): FetchedBatch[] {
  const batches: FetchedBatch[] = [];
  for (let start = 0; start + AT.records <= fetched.length; ) {
    const end = start + AT.leaderEpoch + fetched.readUInt32BE(start + AT.length);
    if (end > fetched.length) break;
    if (fetched[start + AT.magic] !== MAGIC) throw new Error("The topic holds records in a format before Kafka 0.11");
    const reader = new FieldReader(fetched, start);
    const firstOffset = reader.int64();
    reader.position = start + AT.attributes;
    const attributes = reader.int16();
    const nextOffset = firstOffset + reader.int32() + 1;
    reader.position = start + AT.producerId;
    batches.push({
      firstOffset,
      nextOffset,
      producerId: reader.int64(),
      inTransaction: (attributes & FLAGS.transactional) !== 0,
      isControl: (attributes & FLAGS.control) !== 0,
      bytes: fetched.subarray(start, end),
    });
    start = end;
  }
  return batches;
}

function readHeaders(reader: FieldReader): LogRecord["headers"] {
  const count = reader.varint();
  if (count === 0) return NO_HEADERS;
  const headers: Record<string, Buffer | null> = {};
  for (let i = 0; i < count; i++) headers[reader.text(reader.varint()) ?? ""] = reader.view(reader.varint());
  return headers;
}

export function recordsOf({ bytes, firstOffset }: FetchedBatch, topic: string, partition: number): LogRecord[] {
  const head = new FieldReader(bytes, AT.attributes);
  const attributes = head.int16();
  head.skip(4);
  const [firstTime, lastTime] = [head.int64(), head.int64()];
  const codec = attributes & FLAGS.compression;
  const reader = codec ? new FieldReader(decompress(codec, bytes.subarray(AT.records))) : head;
  if (!codec) reader.position = AT.records;
  const records: LogRecord[] = [];
  for (let count = bytes.readInt32BE(AT.count); count > 0; count--) {
    reader.varint();
    reader.int8();
    const created = firstTime + reader.varint();
    records.push({
      topic,
      partition,
      offset: firstOffset + reader.varint(),
      appended: attributes & FLAGS.appendTime ? lastTime : created,
      key: reader.text(reader.varint()),
      value: reader.view(reader.varint()),
      headers: readHeaders(reader),
    });
  }
  return records;
}
