import { createHash } from "node:crypto";
import { open, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { MessageType } from "@fleetpose/messages";
import type { LogRecord } from "@fleetpose/stream/kafka";
import { ContainerEncoder } from "./container.ts";
import { flushToDisk } from "./durable.ts";
import {
  ARCHIVE_VERSION,
  type FileEntry,
  fileNameOf,
  MANIFEST_FILE,
  type Manifest,
  type SourceEntry,
} from "./manifest.ts";

const BLOCK_BYTES = 64 << 10;

export type Origin = Pick<LogRecord, "topic" | "partition" | "offset" | "appended">;

/** Holds no descriptor between blocks, since a partition may have thousands of these at once. */
class FileWriter {
  readonly #path: string;
  readonly #type: MessageType;
  readonly #encoder: ContainerEncoder;
  readonly #hash = createHash("sha256");
  /** Data is copied here, since a small Buffer keeps the whole pool that it was cut from in memory. */
  #block = Buffer.alloc(0);
  #blockRecords = 0;
  #blockBytes = 0;
  #records = 0;
  #bytes = 0;
  #start: bigint;
  #end: bigint;

  constructor(folder: string, type: MessageType, time: bigint) {
    this.#path = join(folder, fileNameOf(type));
    this.#type = type;
    this.#encoder = new ContainerEncoder(type);
    this.#start = time;
    this.#end = time;
  }

  async add(datum: Buffer, time: bigint): Promise<void> {
    if (time < this.#start) this.#start = time;
    if (time > this.#end) this.#end = time;
    this.#records++;
    const bytes = this.#blockBytes + datum.length;
    if (bytes > this.#block.length) this.#block = Buffer.concat([this.#block], bytes + Math.min(bytes, BLOCK_BYTES));
    this.#block.set(datum, this.#blockBytes);
    this.#blockBytes = bytes;
    this.#blockRecords++;
    if (this.#blockBytes >= BLOCK_BYTES) await this.#writeBlock();
  }

  async finish(): Promise<FileEntry> {
    if (this.#blockRecords > 0) await this.#writeBlock();
    await flushToDisk(this.#path, "file");
    const [start, end, sha256] = [`${this.#start}`, `${this.#end}`, this.#hash.digest("hex")];
    return { type: this.#type, records: this.#records, bytes: this.#bytes, sha256, start, end };
  }

  async #writeBlock(): Promise<void> {
    const block = this.#encoder.block(this.#block.subarray(0, this.#blockBytes), this.#blockRecords);
    const parts = this.#bytes === 0 ? [this.#encoder.header, ...block] : block;
    const size = parts.reduce((sum, { length }) => sum + length, 0);
    const file = await open(this.#path, "a");
    const { bytesWritten } = await file.writev(parts).finally(() => file.close());
    if (bytesWritten < size) throw new Error(`${this.#path} could not be written whole. The disk may be full.`);
    for (const part of parts) this.#hash.update(part);
    this.#bytes += size;
    this.#blockRecords = 0;
    this.#blockBytes = 0;
  }
}

/** Fills one folder with records of one drive: a file for each type of record, and a manifest. */
export class SegmentWriter {
  readonly folder: string;
  readonly identity: Pick<Manifest, "namespace" | "vehicle" | "drive">;
  readonly #files = new Map<MessageType, FileWriter>();
  readonly #sources: { -readonly [Key in keyof SourceEntry]: SourceEntry[Key] }[] = [];

  constructor(folder: string, identity: SegmentWriter["identity"]) {
    this.folder = folder;
    this.identity = identity;
  }

  async add(
    type: MessageType,
    datum: Buffer,
    time: bigint,
    { topic, partition, offset, appended }: Origin,
  ): Promise<void> {
    const file = this.#files.get(type) ?? new FileWriter(this.folder, type, time);
    this.#files.set(type, file);
    await file.add(datum, time);
    const source = this.#sources.find((one) => one.topic === topic && one.partition === partition);
    if (!source) {
      this.#sources.push({ topic, partition, firstOffset: offset, lastOffset: offset, lastAppended: appended });
      return;
    }
    source.lastOffset = offset;
    source.lastAppended = Math.max(source.lastAppended, appended);
  }

  async finish(): Promise<void> {
    const files = await Promise.all([...this.#files.values()].map((file) => file.finish()));
    const manifest: Manifest = {
      version: ARCHIVE_VERSION,
      ...this.identity,
      files,
      sources: this.#sources,
    };
    const path = join(this.folder, MANIFEST_FILE);
    await writeFile(path, `${JSON.stringify(manifest, null, 2)}\n`);
    await flushToDisk(path, "file");
  }
}
