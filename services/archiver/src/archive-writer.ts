import { randomBytes } from "node:crypto";
import { mkdir, mkdtemp, readdir, rm } from "node:fs/promises";
import { join, resolve } from "node:path";
import { SECOND } from "@fleetpose/geodesy";
import { encodeDatum, type Message } from "@fleetpose/messages";
import { roughTimeOf } from "@fleetpose/stream";
import { publishFolder } from "./durable.ts";
import { MANIFEST_FILE, readManifest, type SourceEntry } from "./manifest.ts";
import { type Origin, SegmentWriter } from "./segment-writer.ts";

/** No id starts with a dot, so no vehicle's folder has this name. */
const STAGING = ".partial";
const MOST_OPEN_SEGMENTS = 2000;

/** Stamps outside 1990 to 2100 count from something other than 1970. */
const CALENDAR = [631_152_000n * SECOND, 4_102_444_800n * SECOND];

const HOUR_MILLISECONDS = 3_600_000;

/** Counted from 1970. */
function hourOf(time: bigint, appended: number): number {
  const isCalendar = time >= CALENDAR[0] && time < CALENDAR[1];
  return Math.floor((isCalendar ? Number(time / 1_000_000n) : appended) / HOUR_MILLISECONDS);
}

function timeOf(message: Message, appended: number): bigint {
  return roughTimeOf(message) ?? BigInt(appended) * 1_000_000n;
}

/** Names the segment of a message more cheaply than its path does. */
function segmentKey({ value }: Message, hour: number): string {
  return `${value.vehicle}/${hour}/${value.drive}`;
}

/** What the smoother needs is most of a pose's size, and a replay makes it anew. */
function datumOf(message: Message, asSent: Buffer | undefined): Buffer {
  if (message.type !== "PoseEstimate") return asSent ?? encodeDatum(message);
  return encodeDatum({ type: message.type, value: { ...message.value, links: [], references: [] } });
}

/** Writes records to `<archive>/<namespace>/<vehicle>/<hour>/<segment>/`. Nothing shows there until `publish`. */
export class ArchiveWriter {
  readonly #archive: string;
  readonly #namespace: string;
  readonly #staging: string;
  /** By `segmentKey`, each with its path less its unique ending. */
  readonly #open = new Map<string, { readonly stem: string; readonly segment: SegmentWriter }>();
  readonly #published = new Map<string, SourceEntry[]>();

  private constructor(archive: string, namespace: string, staging: string) {
    this.#archive = archive;
    this.#namespace = namespace;
    this.#staging = staging;
  }

  /** Removes what earlier writers of this partition left unpublished. If one of them still lives, it fails at its next write. */
  static async open(folder: string, namespace: string, partition: number): Promise<ArchiveWriter> {
    const archive = resolve(folder);
    const parent = join(archive, namespace, STAGING, String(partition));
    await rm(parent, { recursive: true, force: true, maxRetries: 3 });
    await mkdir(parent, { recursive: true });
    return new ArchiveWriter(archive, namespace, await mkdtemp(join(parent, "writer-")));
  }

  get isEmpty(): boolean {
    return this.#open.size === 0;
  }

  get isFull(): boolean {
    return this.#open.size >= MOST_OPEN_SEGMENTS;
  }

  /** The message's ids must be valid. `asSent` is its datum in today's schema, where that is at hand. */
  async add(message: Message, origin: Origin, asSent?: Buffer): Promise<void> {
    const time = timeOf(message, origin.appended);
    const hour = hourOf(time, origin.appended);
    const key = segmentKey(message, hour);
    let segment = this.#open.get(key)?.segment;
    if (!segment) {
      const { vehicle, drive } = message.value;
      // Not mkdtemp, whose folders only their owner may read.
      const folder = join(this.#staging, String(this.#open.size));
      await mkdir(folder);
      segment = new SegmentWriter(folder, { namespace: this.#namespace, vehicle, drive });
      this.#open.set(key, { stem: join(this.#folderOf(message, hour), drive), segment });
    }
    await segment.add(message.type, datumOf(message, asSent), time, origin);
  }

  /** Whether a record is in a published segment, as when a writer died before it could commit its offsets. */
  async has(message: Message, { topic, partition, offset, appended }: Origin): Promise<boolean> {
    const hour = hourOf(timeOf(message, appended), appended);
    const key = segmentKey(message, hour);
    const sources = this.#published.get(key) ?? (await sourcesIn(this.#folderOf(message, hour), message.value.drive));
    this.#published.set(key, sources);
    // The time tells this record from a later one at the same offset of a topic that was made anew.
    return sources.some(
      (source) =>
        source.topic === topic &&
        source.partition === partition &&
        offset >= source.firstOffset &&
        offset <= source.lastOffset &&
        appended <= source.lastAppended,
    );
  }

  /** When this resolves, all that was added is in place and on disk. */
  async publish(): Promise<void> {
    for (const { stem, segment } of this.#open.values()) {
      await segment.finish();
      await publishFolder(segment.folder, `${stem}.${Date.now()}-${randomBytes(3).toString("hex")}`, this.#archive);
    }
    this.#open.clear();
    this.#published.clear();
  }

  #folderOf({ value }: Message, hour: number): string {
    const name = new Date(hour * HOUR_MILLISECONDS).toISOString().slice(0, 13);
    return join(this.#archive, this.#namespace, value.vehicle, name);
  }
}

async function sourcesIn(hour: string, drive: string): Promise<SourceEntry[]> {
  const sources: SourceEntry[] = [];
  for (const name of await readdir(hour).catch(() => [])) {
    if (!name.startsWith(drive)) continue;
    const manifest = await readManifest(join(hour, name, MANIFEST_FILE)).catch(() => null);
    if (manifest?.drive === drive) sources.push(...manifest.sources);
  }
  return sources;
}
