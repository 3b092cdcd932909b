// Avro's object container format, uncompressed, so that a record can be read from its position alone.
import { randomBytes } from "node:crypto";
import { readSync } from "node:fs";
import { DatumReader, type Message, type MessageType, schemaOf } from "@fleetpose/messages";
import avro from "avsc";

const SYNC_BYTES = 16;
const MAGIC = Buffer.from("Obj\x01", "latin1");
/** Far above any of our schemas. */
const LONGEST_HEADER = 1 << 18;
const LONGEST_BLOCK_HEAD = 20;

const METADATA = avro.Type.forSchema({ type: "map", values: "bytes" });
const LONG = avro.Type.forSchema("long");

/** Makes the bytes of one file. */
export class ContainerEncoder {
  readonly header: Buffer;
  readonly #sync = randomBytes(SYNC_BYTES);

  constructor(type: MessageType) {
    const metadata = { "avro.schema": Buffer.from(JSON.stringify(schemaOf(type))), "avro.codec": Buffer.from("null") };
    this.header = Buffer.concat([MAGIC, METADATA.toBuffer(metadata), this.#sync]);
  }

  /** In parts, so that the data is not copied. */
  block(data: Buffer, records: number): Buffer[] {
    return [LONG.toBuffer(records), LONG.toBuffer(data.length), data, this.#sync];
  }
}

export interface StoredRecord {
  readonly message: Message;
  readonly position: number;
  readonly length: number;
}

/** Reads an open file that we wrote. Its checksum must have been found right, since the lengths in it are trusted. */
export class ContainerReader {
  readonly #descriptor: number;
  readonly #reader: DatumReader;
  readonly #firstBlock: number;

  constructor(descriptor: number) {
    this.#descriptor = descriptor;
    const { value, offset } = METADATA.decode(this.#bytesAt(0, LONGEST_HEADER), MAGIC.length);
    this.#reader = new DatumReader(JSON.parse(value["avro.schema"]));
    this.#firstBlock = offset + SYNC_BYTES;
  }

  *records(): Generator<StoredRecord> {
    for (let start = this.#firstBlock; ; ) {
      const head = this.#bytesAt(start, LONGEST_BLOCK_HEAD);
      if (head.length === 0) return;
      const size = LONG.decode(head, LONG.decode(head).offset);
      const block = this.#bytesAt(start + size.offset, size.value);
      for (let at = 0; at < block.length; ) {
        const { message, end } = this.#reader.read(block, at);
        yield { message, position: start + size.offset + at, length: end - at };
        at = end;
      }
      start += size.offset + size.value + SYNC_BYTES;
    }
  }

  recordAt(position: number, length: number): Message {
    return this.#reader.readWhole(this.#bytesAt(position, length), 0);
  }

  #bytesAt(position: number, length: number): Buffer {
    const bytes = Buffer.allocUnsafe(length);
    return bytes.subarray(0, readSync(this.#descriptor, bytes, 0, length, position));
  }
}
