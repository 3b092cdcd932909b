// ROS 1 bags and MCAP files are both a run of records, some of which are chunks of more records. Hopping from one to the
// next finds every block with no need of the summary at the file's end, which a recording that was cut off lacks.
import { FleetposeError } from "@fleetpose/errors";
import { FileWindow } from "../io/file-window.ts";
import type { Findings } from "../io/findings.ts";
import { withFile } from "../io/input-file.ts";
import {
  type BagMessage,
  heldMessage,
  LOOSE_BLOCK_BYTES,
  MAX_BLOCK_BYTES,
  noteCutOff,
  Tally,
  type Topic,
} from "./bag-index.ts";

/** Reads from a file, or from an expanded chunk. It gives fewer bytes at the end. */
export type ReadAt = (position: number, length: number) => Buffer;

export type Entry =
  | { readonly kind: "message"; readonly channel: number; readonly time: bigint; readonly dataAt: number }
  | { readonly kind: "index"; readonly channel: number; readonly time: bigint; readonly count: number }
  | { readonly kind: "chunk"; readonly expand: (read: ReadAt) => Buffer; readonly isOpen?: boolean }
  | { readonly kind: "other" | "last" };

export interface RecordFormat {
  readonly firstRecord: number;
  /** By connection or channel. `parse` fills it as their records come. */
  readonly channels: ReadonlyMap<number, Topic>;
  /** Null, or a RangeError, if there is no record at the position. `size` is that of all the data. */
  parse(read: ReadAt, position: number, size: number): (Entry & { readonly end: number }) | null;
  /** Whether a file whose records all parse was closed by its writer. */
  isClosed(): boolean;
}

function parseAt(
  format: RecordFormat,
  read: ReadAt,
  position: number,
  size: number,
): ReturnType<RecordFormat["parse"]> {
  try {
    return format.parse(read, position, size);
  } catch (error) {
    if (error instanceof RangeError) return null;
    throw error;
  }
}

/** The messages among the records in `bytes`. `isWhole` is false if they end in a cut or damaged one. */
function messagesIn(format: RecordFormat, bytes: Buffer): { messages: BagMessage[]; isWhole: boolean } {
  const messages: BagMessage[] = [];
  const read: ReadAt = (position, length) => bytes.subarray(position, position + length);
  for (let at = 0; at < bytes.length; ) {
    const record = parseAt(format, read, at, bytes.length);
    if (!record || record.end > bytes.length) return { messages, isWhole: false };
    const topic = record.kind === "message" && format.channels.get(record.channel);
    if (topic) messages.push(heldMessage(topic, record.time, bytes.subarray(record.dataAt, record.end)));
    at = record.end;
  }
  return { messages, isWhole: true };
}

class Scan {
  readonly #path: string;
  readonly #format: RecordFormat;
  readonly #findings: Findings;
  #chunk: { load: () => BagMessage[]; listed: Extract<Entry, { kind: "index" }>[] } | null = null;
  #loose: { start: number; end: number; tally: Tally } | null = null;

  constructor(path: string, format: RecordFormat, findings: Findings) {
    this.#path = path;
    this.#format = format;
    this.#findings = findings;
  }

  /** A chunk is opened here only if the index records after it are missing, or name a channel that is defined inside it. */
  #closeChunk(isListComplete: boolean): void {
    if (!this.#chunk) return;
    const { load, listed } = this.#chunk;
    const { channels } = this.#format;
    this.#chunk = null;
    const tally = new Tally();
    try {
      if (isListComplete && listed.length > 0 && listed.every(({ channel }) => channels.has(channel))) {
        for (const { channel, time, count } of listed)
          if (count > 0) tally.add(channels.get(channel) as Topic, time, count);
      } else {
        for (const { topic, time } of load()) tally.add(topic, time);
      }
    } catch (error) {
      if (!(error instanceof FleetposeError)) throw error;
      this.#findings.note("bad-chunk", `${error.message} Its messages are left out.`);
    }
    tally.close(load);
  }

  #closeLoose(): void {
    if (!this.#loose) return;
    const { start, end, tally } = this.#loose;
    this.#loose = null;
    tally.close(
      () =>
        messagesIn(
          this.#format,
          withFile(this.#path, (file) => file.read(start, end - start)),
        ).messages,
    );
  }

  #loaderOf(expand: (read: ReadAt) => Buffer, at: number, isCut: boolean): () => BagMessage[] {
    return () => {
      const bytes = withFile(this.#path, (file) => expand((position, length) => file.read(position, length)));
      const { messages, isWhole } = messagesIn(this.#format, bytes);
      if (isWhole || isCut) return messages;
      throw new FleetposeError("bad-record", `${this.#path}, byte ${at}: the records in a chunk are damaged.`);
    };
  }

  #addLoose(topic: Topic, time: bigint, start: number, end: number): void {
    if (this.#loose && end - this.#loose.start > LOOSE_BLOCK_BYTES) this.#closeLoose();
    this.#loose ??= { start, end, tally: new Tally() };
    this.#loose.end = end;
    this.#loose.tally.add(topic, time);
  }

  /** Returns where the records stop being sound, or null if the file is whole. */
  run(window: FileWindow): number | null {
    const { size } = window.file;
    const read: ReadAt = (position, length) => window.read(position, length);
    let at = this.#format.firstRecord;
    let isEnded = false;
    while (at < size && !isEnded) {
      const record = parseAt(this.#format, read, at, size);
      if (!record || (record.end > size && record.kind !== "chunk")) break;
      if (record.kind === "message" && record.end - at > MAX_BLOCK_BYTES) break;
      if (record.kind === "index") this.#chunk?.listed.push(record);
      else this.#closeChunk(true);
      if (record.kind === "chunk") {
        this.#closeLoose();
        this.#chunk = {
          load: this.#loaderOf(record.expand, at, record.end > size || record.isOpen === true),
          listed: [],
        };
      }
      const topic = record.kind === "message" && this.#format.channels.get(record.channel);
      if (topic) this.#addLoose(topic, record.time, at, record.end);
      isEnded = record.kind === "last";
      at = record.end;
    }
    this.#closeChunk(false);
    this.#closeLoose();
    return (isEnded || at === size) && this.#format.isClosed() ? null : Math.min(at, size);
  }
}

/** Enters a file's blocks in the lists of its format's topics. */
export function scanRecords(path: string, format: RecordFormat, findings: Findings): void {
  const cut = withFile(path, (file) => new Scan(path, format, findings).run(new FileWindow(file)));
  if (cut !== null) noteCutOff(path, cut, findings);
}
