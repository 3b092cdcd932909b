// MCAP, as mcap.dev/spec defines it.
import { crc32 } from "node:zlib";
import { earlier } from "../drive/stream.ts";
import { type BagIndex, checkBlockSize, damaged, type Topic } from "./bag-index.ts";
import type { Expand } from "./expand.ts";
import type { Entry, ReadAt, RecordFormat } from "./record-scan.ts";

export const MCAP_MAGIC = "\x89MCAP0\r\n";

const OP = { footer: 2, schema: 3, channel: 4, message: 5, chunk: 6, messageIndex: 7 };
/** The opcode and the length. */
const PREFIX = 9;
/** Enough for the names at a record's start. */
const NAMES_BYTES = 4096;
const MAX_INDEX_BYTES = 1 << 26;

function stringAt(bytes: Buffer, at: number): { text: string; end: number } {
  const end = at + 4 + bytes.readUInt32LE(at);
  if (end > bytes.length) throw new RangeError("a string runs past its record");
  return { text: bytes.toString("utf8", at + 4, end), end };
}

function lengthAt(bytes: Buffer, at: number): number {
  return Number(bytes.readBigUInt64LE(at));
}

export class McapFormat implements RecordFormat {
  readonly firstRecord = MCAP_MAGIC.length;
  readonly channels = new Map<number, Topic>();
  readonly #schemas = new Map<number, string>();
  readonly #path: string;
  readonly #index: BagIndex;
  readonly #expand: Expand;
  #hasFooter = false;

  constructor(path: string, index: BagIndex, expand: Expand) {
    this.#path = path;
    this.#index = index;
    this.#expand = expand;
  }

  isClosed(): boolean {
    return this.#hasFooter;
  }

  #chunk(head: Buffer, position: number, isCut: boolean): Entry {
    const [size, checksum, method] = [lengthAt(head, 16), head.readUInt32LE(24), stringAt(head, 28)];
    const [dataAt, length] = [position + PREFIX + method.end + 8, lengthAt(head, method.end)];
    const expand = (read: ReadAt): Buffer => {
      checkBlockSize(length, this.#path, position);
      const records = this.#expand(
        { method: method.text, bytes: read(dataAt, length), size, isCut },
        this.#path,
        position,
      );
      if (checksum !== 0 && !isCut && crc32(records) !== checksum)
        throw damaged(this.#path, position, "a chunk fails its checksum");
      return records;
    };
    return { kind: "chunk", expand };
  }

  #define(op: number, body: Buffer): void {
    const id = body.readUInt16LE(0);
    if (op === OP.schema) this.#schemas.set(id, stringAt(body, 2).text);
    else if (!this.channels.has(id)) {
      const name = stringAt(body, 4);
      const type = this.#schemas.get(body.readUInt16LE(2)) ?? "no schema";
      this.channels.set(id, this.#index.topic(name.text, type, stringAt(body, name.end).text));
    }
  }

  parse(read: ReadAt, position: number, size: number): (Entry & { end: number }) | null {
    const prefix = read(position, PREFIX);
    const [op, length] = [prefix.readUInt8(0), lengthAt(prefix, 1)];
    const end = position + PREFIX + length;
    const body = (most: number): Buffer => read(position + PREFIX, Math.min(length, most));
    if (op === OP.message) {
      if (length < 22) return null;
      const head = body(22);
      return {
        kind: "message",
        channel: head.readUInt16LE(0),
        time: head.readBigInt64LE(6),
        dataAt: position + PREFIX + 22,
        end,
      };
    }
    if (op === OP.chunk) return { ...this.#chunk(body(128), position, end > size), end };
    if (op === 0 || end > size) return null;
    if (op === OP.messageIndex) {
      const entries = body(MAX_INDEX_BYTES);
      const count = Math.floor(entries.readUInt32LE(2) / 16);
      let time = 1n << 62n;
      for (let i = 0; i < count; i++) time = earlier(time, entries.readBigInt64LE(6 + 16 * i));
      return { kind: "index", channel: entries.readUInt16LE(0), time, count, end };
    }
    if (op === OP.schema || op === OP.channel) this.#define(op, body(NAMES_BYTES));
    if (op === OP.footer) this.#hasFooter = true;
    return { kind: op === OP.footer ? "last" : "other", end };
  }
}
