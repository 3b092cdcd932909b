import { randomBytes } from "node:crypto";
import { mkdir, mkdtemp, readdir, rm } from "node:fs/promises";
import { join, resolve } from "node:path";
import { SECOND } from "@fleetpose/geodesy";
import type { Message } from "@fleetpose/messages";
import { roughTimeOf } from "@fleetpose/stream";
import { publishFolder } from "./durable.ts";
import { MANIFEST_FILE, readManifest, type SourceEntry } from "./manifest.ts";
import { type Origin, SegmentWriter } from "./segment-writer.ts";

/** No id starts with a dot, so no vehicle's folder has this name. */
const STAGING = ".partial";
const MOST_OPEN_SEGMENTS = 2000;

/** Stamps outside 1990 to 2100 count from something other than 1970. */
const CALENDAR = [631_152_000n * SECOND, 4_102_444_800n * SECOND];

function hourOf(time: bigint, appended: number): string {
  const isCalendar = time >= CALENDAR[0] && time < CALENDAR[1];
  return new Date(isCalendar ? Number(time / 1_000_000n) : appended).toISOString().slice(0, 13);
}

/** What the smoother needs is most of a pose's size, and a replay makes it anew. */
function slim(message: Message): Message {
  if (message.type !== "PoseEstimate") return message;
  return { type: message.type, value: { ...message.value, links: [], references: [] } };
}

/** Writes records to `<archive>/<namespace>/<vehicle>/<hour>/<segment>/`. Nothing shows there until `publish`. */
export class ArchiveWriter {
  readonly #archive: string;
  readonly #namespace: string;
  readonly #staging: string;
  /** By the path of the segment, less its unique ending. */
  readonly #open = new Map<string, SegmentWriter>();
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

  /** The message's ids must be valid. */
  async add(message: Message, origin: Origin): Promise<void> {
    const { stem, time } = this.#place(message, origin);
    let segment = this.#open.get(stem);
    if (!segment) {
      const { vehicle, drive } = message.value;
      // Not mkdtemp, whose folders only their owner may read.
      const folder = join(this.#staging, String(this.#open.size));
      await mkdir(folder);
      segment = new SegmentWriter(folder, { namespace: this.#namespace, vehicle, drive });
      this.#open.set(stem, segment);
    }
    await segment.add(slim(message), time, origin);
  }

  /** Whether a record is in a published segment, as when a writer died before it could commit its offsets. */
  async has(message: Message, { topic, partition, offset, appended }: Origin): Promise<boolean> {
    const { stem, hour } = this.#place(message, { appended });
    const sources = this.#published.get(stem) ?? (await sourcesIn(hour, message.value.drive));
    this.#published.set(stem, sources);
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
    for (const [stem, segment] of this.#open) {
      await segment.finish();
      await publishFolder(segment.folder, `${stem}.${Date.now()}-${randomBytes(3).toString("hex")}`, this.#archive);
    }
    this.#open.clear();
    this.#published.clear();
  }

  #place(message: Message, { appended }: Pick<Origin, "appended">): { hour: string; stem: string; time: bigint } {
    const time = roughTimeOf(message) ?? BigInt(appended) * 1_000_000n;
    const hour = join(this.#archive, this.#namespace, message.value.vehicle, hourOf(time, appended));
    return { hour, stem: join(hour, message.value.drive), time };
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
