import { join } from "node:path";
import { FleetposeError } from "@fleetpose/errors";
import { isOwnMcap } from "../export/mcap-export.ts";
import { type Findings, QUIET } from "../io/findings.ts";
import { listFolder, readHead, statOf } from "../io/input-file.ts";
import { readText } from "../text/lines.ts";
import { BagIndex, type BagMessage, type Block, type Topic } from "./bag-index.ts";
import { scanCapture } from "./capture.ts";
import { looksLikeCapture } from "./capture-frames.ts";
import { type Expand, loadExpander, zstdContentSize } from "./expand.ts";
import { MCAP_MAGIC, McapFormat } from "./mcap.ts";
import { scanRecords } from "./record-scan.ts";
import { ROS1_MAGIC, Ros1Format } from "./ros1-bag.ts";
import { scanSqlite } from "./ros2-sqlite.ts";
import { SQLITE_MAGIC } from "./sqlite-pages.ts";

export type BagFormat = "rosbag1" | "rosbag2" | "mcap" | "pcap";

/** Each topic is read on its own, and they move through the file together: this keeps a block for the others. */
const CACHE_BYTES = 64 << 20;
const CACHE_LEAST_BLOCKS = 2;
/** What a message costs beside its data. */
const MESSAGE_OVERHEAD = 400;
/** Of one topic's messages that wait for blocks that overlap theirs in time. */
const WAITING_BYTES = 32 << 20;

export function bagFormatOf(head: Buffer): BagFormat | null {
  const start = head.toString("latin1", 0, 16);
  if (looksLikeCapture(head)) return "pcap";
  if (start.startsWith(ROS1_MAGIC)) return "rosbag1";
  return start.startsWith(MCAP_MAGIC) ? "mcap" : start === SQLITE_MAGIC ? "rosbag2" : null;
}

const BAG_NAME = /\.(bag|bag\.active|db3|mcap)$/i;
/** tcpdump numbers the parts of a split capture after the ending. */
export const CAPTURE_NAME = /\.(pcap|pcapng|cap)\d*$/i;

/** The bag at a path, or the parts of a split one in a folder, which have a `partName`. None if it is neither. */
export function bagFilesAt(path: string, partName: RegExp = BAG_NAME): string[] {
  const isBag = (file: string): boolean => statOf(file).isFile() && bagFormatOf(readHead(file, 16)) !== null;
  if (!statOf(path).isDirectory()) return isBag(path) ? [path] : [];
  const names = listFolder(path).filter((name) => partName.test(name) && !/\.orig\./.test(name));
  return names
    .sort(new Intl.Collator("en", { numeric: true }).compare)
    .map((name) => join(path, name))
    .filter((file) => isBag(file) && !isOwnMcap(file));
}

function weightOf(messages: readonly BagMessage[]): number {
  return messages.reduce((sum, { size }) => sum + size + MESSAGE_OVERHEAD, 0);
}

/** A recording of one or more files, in any of the bag formats. */
export class Bag {
  readonly path: string;
  readonly format: BagFormat;
  /** Those with messages, by name. */
  readonly topics: readonly Topic[];
  readonly #firstFile: string;
  readonly #expand: Expand;
  /** Least recently used first. */
  readonly #cache = new Map<Block, { messages: BagMessage[]; weight: number }>();
  #cached = 0;

  constructor(path: string, firstFile: string, format: BagFormat, { topics }: BagIndex, expand: Expand) {
    this.#firstFile = firstFile;
    this.path = path;
    this.format = format;
    this.topics = topics.filter(({ count }) => count > 0).sort((a, b) => (a.name < b.name ? -1 : 1));
    this.#expand = expand;
  }

  #load(block: Block, findings: Findings): BagMessage[] {
    let entry = this.#cache.get(block);
    if (!entry) {
      try {
        const messages = block.load();
        if (!block.isCached) return messages;
        entry = { messages, weight: weightOf(messages) };
      } catch (error) {
        if (!(error instanceof FleetposeError) || error.code.startsWith("file-")) throw error;
        findings.reject("bad-chunk", `${error.message} Its messages are left out.`);
        return [];
      }
      this.#cached += entry.weight;
    }
    this.#cache.delete(block);
    this.#cache.set(block, entry);
    for (const [oldest, { weight }] of this.#cache) {
      if (this.#cached <= CACHE_BYTES || this.#cache.size <= CACHE_LEAST_BLOCKS) break;
      this.#cache.delete(oldest);
      this.#cached -= weight;
    }
    return entry.messages;
  }

  /** From the topic's last `count` blocks. */
  *#inOrder(topic: Topic, count: number, findings: Findings): Generator<BagMessage> {
    const { blocks, starts } = topic;
    const order = [...starts.keys()].sort((a, b) => starts[a] - starts[b]).slice(-count);
    let waiting: BagMessage[] = [];
    for (const [i, place] of order.entries()) {
      waiting = waiting.concat(this.#load(blocks[place], findings).filter((message) => message.topic === topic));
      waiting.sort((a, b) => Number(a.time - b.time));
      const next = weightOf(waiting) > WAITING_BYTES ? Infinity : (starts[order[i + 1]] ?? Infinity);
      const late = waiting.findIndex(({ time }) => Number(time) > next);
      yield* waiting.splice(0, late < 0 ? waiting.length : late);
    }
  }

  /** A topic's messages, in the order in which they were recorded. */
  messages(topic: Topic, findings: Findings): Generator<BagMessage> {
    return this.#inOrder(topic, Infinity, findings);
  }

  /** At most so many, from the topic's last two blocks. */
  lastMessages(topic: Topic, count: number = 3): BagMessage[] {
    return [...this.#inOrder(topic, 2, QUIET)].slice(-count);
  }

  /** The file beside which a topic's calibration may lie. */
  fileOf(topic: Topic): string {
    return topic.file ?? this.#firstFile;
  }

  /** A message's data. rosbag2 can compress each message on its own. */
  dataOf(message: BagMessage): Buffer {
    const bytes = message.bytes();
    const size = message.topic.encoding === "cdr" ? zstdContentSize(bytes) : null;
    return size === null ? bytes : this.#expand({ method: "zstd", bytes, size, isCut: false }, this.path, 0);
  }
}

function noteMissingParts(folder: string, findings: Findings): void {
  const names = listFolder(folder);
  if (!names.includes("metadata.yaml")) return;
  const listed = readText(join(folder, "metadata.yaml"), 1 << 26).matchAll(
    /^\s*- (?:path: )?"?(?:.*\/)?([^/\n]+\.(?:db3|mcap))"?$/gm,
  );
  for (const [, name] of listed) {
    if (!names.includes(name))
      findings.note(
        "bag-part-missing",
        `${join(folder, name)} is listed in metadata.yaml, and is missing. The drive has a gap there.`,
      );
  }
}

/** `files` are those of bagFilesAt(path), and at least one. */
export async function openBag(path: string, files: readonly string[], findings: Findings): Promise<Bag> {
  const expand = await loadExpander();
  const index = new BagIndex();
  const formats = files.map((file) => bagFormatOf(readHead(file, 16)) as BagFormat);
  for (const [i, file] of files.entries()) {
    try {
      if (formats[i] === "rosbag2") scanSqlite(file, index, findings);
      else if (formats[i] === "pcap") scanCapture(file, index, findings);
      else scanRecords(file, new (formats[i] === "mcap" ? McapFormat : Ros1Format)(file, index, expand), findings);
    } catch (error) {
      if (!(error instanceof FleetposeError) || files.length === 1) throw error;
      findings.note("bag-part-unreadable", `${error.message} This part of the bag is left out.`);
    }
  }
  if (files[0] !== path) noteMissingParts(path, findings);
  return new Bag(path, files[0], formats[0], index, expand);
}
