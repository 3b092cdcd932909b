// What each kind of bag file is reduced to: its topics, and blocks of messages that can be loaded on their own.
import { FleetposeError } from "@fleetpose/errors";
import type { Findings } from "../io/findings.ts";

export interface Topic {
  readonly name: string;
  /** Without ROS 2's "msg/", as in sensor_msgs/Imu. */
  readonly type: string;
  /** "ros1" and "cdr" can be read, and "udp" is a bare packet. */
  readonly encoding: string;
  count: number;
  /** Of a capture: the first file that has the topic. */
  file?: string;
  /** Those with messages of the topic, in the order of the files, and the earliest record time of these in each. */
  readonly blocks: Block[];
  readonly starts: number[];
}

export interface BagMessage {
  readonly topic: Topic;
  /** When it was recorded, in nanoseconds. */
  readonly time: bigint;
  readonly size: number;
  bytes(): Buffer;
}

export interface Block {
  /** Whether it is kept for a while once it is loaded. */
  readonly isCached: boolean;
  /** Throws a FleetposeError if the block is damaged. */
  load(): BagMessage[];
}

const MAX_TOPICS = 10_000;
/** Of one chunk, message or record, expanded. */
export const MAX_BLOCK_BYTES = 256 << 20;
/** Messages that are not in chunks are gathered into blocks of about this size. */
export const LOOSE_BLOCK_BYTES = 1 << 20;

export function heldMessage(topic: Topic, time: bigint, data: Buffer): BagMessage {
  return { topic, time, size: data.length, bytes: () => data };
}

export function damaged(path: string, offset: number, what: string): FleetposeError {
  return new FleetposeError("bad-record", `${path}, byte ${offset}: ${what}.`);
}

export function checkBlockSize(size: number, path: string, offset: number): void {
  if (size <= MAX_BLOCK_BYTES) return;
  throw new FleetposeError(
    "limit-exceeded",
    `${path}, byte ${offset}: a record claims ${size} bytes, and the limit is ${MAX_BLOCK_BYTES}.`,
  );
}

export function noteCutOff(path: string, offset: number, findings: Findings): void {
  findings.note(
    "recording-cut-off",
    `${path} was not closed, or is cut off or damaged at byte ${offset}. Everything before that is read. If it is a copy, copy it again.`,
  );
}

/** Counts the messages of a block that is being found. */
export class Tally {
  readonly starts = new Map<Topic, number>();

  add(topic: Topic, time: bigint, count: number = 1): void {
    topic.count += count;
    this.starts.set(topic, Math.min(this.starts.get(topic) ?? Infinity, Number(time)));
  }

  /** Enters the block in its topics' lists. */
  close(load: Block["load"], isCached: boolean = true): void {
    const block = { load, isCached };
    for (const [topic, start] of this.starts) {
      topic.blocks.push(block);
      topic.starts.push(start);
    }
  }
}

/** The topics of all of a recording's files. */
export class BagIndex {
  readonly topics: Topic[] = [];
  readonly #byKey = new Map<string, Topic>();

  /** Several connections, channels or files may carry one topic. */
  topic(name: string, fullType: string, encoding: string): Topic {
    const type = fullType.replace("/msg/", "/");
    const key = JSON.stringify([name, type, encoding]);
    const known = this.#byKey.get(key);
    if (known) return known;
    if (this.topics.length === MAX_TOPICS || key.length > 4096) {
      throw new FleetposeError(
        "limit-exceeded",
        `The recording has more than ${MAX_TOPICS} topics, or an endless name. Filter it.`,
      );
    }
    const topic = { name, type, encoding, count: 0, blocks: [], starts: [] };
    this.#byKey.set(key, topic);
    this.topics.push(topic);
    return topic;
  }
}
