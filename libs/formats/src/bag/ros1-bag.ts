// The ROS 1 bag format, version 2.0.
import { SECOND } from "@fleetpose/geodesy";
import { earlier } from "../drive/stream.ts";
import { type BagIndex, checkBlockSize, MAX_BLOCK_BYTES, type Topic } from "./bag-index.ts";
import type { Expand } from "./expand.ts";
import type { Entry, ReadAt, RecordFormat } from "./record-scan.ts";

export const ROS1_MAGIC = "#ROSBAG V2.0\n";

const OP = { message: 2, header: 3, index: 4, chunk: 5, chunkInfo: 6, connection: 7 };
const MAX_HEADER_BYTES = 1 << 16;
/** Of a connection's definition, or a chunk's index. */
const MAX_TABLE_BYTES = 1 << 24;
const INDEX_ENTRY_BYTES = 12;
const EQUALS = 0x3d;
const NOTHING = Buffer.alloc(0);

/** A missing field is empty, so that reading a number from it is a RangeError. */
function fieldsOf(bytes: Buffer): (name: string) => Buffer {
  const fields = new Map<string, Buffer>();
  for (let at = 0; at < bytes.length; ) {
    const field = bytes.subarray(at + 4, at + 4 + bytes.readUInt32LE(at));
    const equals = field.indexOf(EQUALS);
    if (equals < 0) throw new RangeError("a field has no name");
    fields.set(field.toString("latin1", 0, equals), field.subarray(equals + 1));
    at += 4 + field.length;
  }
  return (name) => fields.get(name) ?? NOTHING;
}

function timeAt(bytes: Buffer, at: number): bigint {
  return BigInt(bytes.readUInt32LE(at)) * SECOND + BigInt(bytes.readUInt32LE(at + 4));
}

export class Ros1Format implements RecordFormat {
  readonly firstRecord = ROS1_MAGIC.length;
  readonly channels = new Map<number, Topic>();
  readonly #path: string;
  readonly #index: BagIndex;
  readonly #expand: Expand;
  /** The header gives this when the bag is closed, and one record for each chunk ends the file. */
  #chunkInfosDue: number | null = null;

  constructor(path: string, index: BagIndex, expand: Expand) {
    this.#path = path;
    this.#index = index;
    this.#expand = expand;
  }

  isClosed(): boolean {
    return this.#chunkInfosDue === 0;
  }

  #chunk(
    field: (name: string) => Buffer,
    position: number,
    dataAt: number,
    length: number,
    size: number,
  ): Entry & { end: number } {
    const method = field("compression").toString("latin1");
    // The writer fills in a chunk's lengths when it is full. Until then, its data run to the file's end.
    const isOpen = length === 0 && this.#chunkInfosDue === null;
    if (isOpen && method === "none") return { kind: "other", end: dataAt };
    const end = isOpen ? size : dataAt + length;
    const expanded = isOpen ? Math.min(MAX_BLOCK_BYTES, 50 * (size - dataAt)) : field("size").readUInt32LE(0);
    const expand = (read: ReadAt): Buffer => {
      checkBlockSize(Math.min(end, size) - dataAt, this.#path, position);
      return this.#expand(
        { method, bytes: read(dataAt, end - dataAt), size: expanded, isCut: isOpen || end > size },
        this.#path,
        position,
      );
    };
    return { kind: "chunk", expand, isOpen, end };
  }

  parse(read: ReadAt, position: number, size: number): (Entry & { end: number }) | null {
    const headerLength = read(position, 4).readUInt32LE(0);
    if (headerLength > MAX_HEADER_BYTES) return null;
    const header = read(position + 4, headerLength + 4);
    const length = header.readUInt32LE(headerLength);
    const field = fieldsOf(header.subarray(0, headerLength));
    const dataAt = position + 8 + headerLength;
    const end = dataAt + length;
    const op = field("op").readUInt8(0);
    if (op === OP.message)
      return { kind: "message", channel: field("conn").readUInt32LE(0), time: timeAt(field("time"), 0), dataAt, end };
    if (op === OP.chunk) return this.#chunk(field, position, dataAt, length, size);
    if (end > size || length > MAX_TABLE_BYTES) return null;
    if (op === OP.index) {
      const entries = read(dataAt, length);
      let time = 1n << 62n;
      for (let at = 0; at < length; at += INDEX_ENTRY_BYTES) time = earlier(time, timeAt(entries, at));
      return {
        kind: "index",
        channel: field("conn").readUInt32LE(0),
        time,
        count: Math.floor(length / INDEX_ENTRY_BYTES),
        end,
      };
    }
    if (op === OP.connection && !this.channels.has(field("conn").readUInt32LE(0))) {
      const type = fieldsOf(read(dataAt, length))("type").toString();
      this.channels.set(field("conn").readUInt32LE(0), this.#index.topic(field("topic").toString(), type, "ros1"));
    }
    if (op === OP.header && field("index_pos").readBigUInt64LE(0) > 0n)
      this.#chunkInfosDue = field("chunk_count").readUInt32LE(0);
    if (op === OP.chunkInfo && this.#chunkInfosDue) this.#chunkInfosDue--;
    return { kind: "other", end };
  }
}
