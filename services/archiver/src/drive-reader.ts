import { FleetposeError } from "@fleetpose/errors";
import { nanoseconds, seconds } from "@fleetpose/geodesy";
import type { DriveEnd, Message, Notice, PoseEstimate, Rig, SensorMessage } from "@fleetpose/messages";
import { roughTimeOf, streamClocks } from "@fleetpose/stream";
import { takeTurn } from "@fleetpose/stream/kafka";
import type { ArchivedDrive, ArchivedFile } from "./catalogue.ts";
import { damageOf, recordsOf } from "./checked-file.ts";
import { type IndexEntry, inSequence, mergeLanes } from "./sensor-lane.ts";

export interface ReadOptions {
  /** Unix UTC nanoseconds. Records from `from` on, and before `to`, are read. */
  readonly from?: bigint;
  readonly to?: bigint;
  /** Gives the rig to replay with. The archived one is null if it never came. */
  readonly correctRig?: (archived: Rig | null, start: bigint) => Rig;
  /** Leaves damaged files out, with a notice, and does not refuse the drive. */
  readonly skipDamaged?: boolean;
}

export interface StoredDrive {
  readonly rig: Rig;
  /** What the archive lacks of the drive. */
  readonly missing: readonly Notice[];
  /** The rig, the sensors merged by event time, and an end whose notices tell of anything that is missing. */
  records(): AsyncIterable<SensorMessage>;
  /** The live poses that were archived with the drive, in no set order. */
  poses(): AsyncIterable<PoseEstimate>;
}

const CONTROL_TYPES = ["Rig", "DriveEnd", "PoseEstimate"];
/** A manifest's times know nothing of the rig's time scales. */
const CLOCK_MARGIN_SECONDS = 60;

function notice(code: string, sensor: string | null, text: string): Notice {
  return { code, sensor, time: null, text };
}

/** Whether a file may hold records of the range, on clocks that are out by up to `margin`. */
function overlaps({ start, end }: ArchivedFile, { from, to }: ReadOptions, margin: bigint): boolean {
  return (from === undefined || BigInt(end) + margin >= from) && (to === undefined || BigInt(start) - margin < to);
}

/** The range is cut at its two ends alone, so that a wild stamp inside it leaves no hole. */
function cut(entries: readonly IndexEntry[], epoch: bigint, { from, to }: ReadOptions): IndexEntry[] {
  const start = from === undefined ? -Infinity : seconds(from - epoch);
  const end = to === undefined ? Infinity : seconds(to - epoch);
  const isWithin = ({ time }: IndexEntry): boolean => time >= start && time < end;
  const [first, last] = [entries.findIndex(isWithin), entries.findLastIndex(isWithin)];
  if (first < 0 && (from !== undefined || to !== undefined)) return [];
  return entries.slice(from === undefined ? 0 : first, to === undefined ? undefined : last + 1);
}

class DriveReader {
  readonly notices: Notice[] = [];
  readonly #drive: ArchivedDrive;
  readonly #options: ReadOptions;

  constructor(drive: ArchivedDrive, options: ReadOptions) {
    this.#drive = drive;
    this.#options = options;
  }

  reportDamage(fault: string): void {
    if (!this.#options.skipDamaged) {
      const cure = "Restore it from a copy, or give --skip-damaged to replay the drive without it.";
      throw new FleetposeError("file-truncated", `The archive is damaged: ${fault}. ${cure}`);
    }
    this.notices.push(notice("archive-damaged", null, `${fault}, and was left out.`));
  }

  async isSound(file: ArchivedFile): Promise<boolean> {
    const fault = await damageOf(file);
    if (fault) this.reportDamage(fault);
    return !fault;
  }

  async *messages(type: Message["type"]): AsyncGenerator<Message> {
    for (const file of this.#drive.files) {
      if (file.type !== type || !(await this.isSound(file))) continue;
      for (const { message } of recordsOf(file)) yield message;
    }
  }

  async first<Value>(type: Message["type"]): Promise<Value | null> {
    for await (const { value } of this.messages(type)) return value as Value;
    return null;
  }

  /** By sensor, the records within the range. */
  async index(rig: Rig): Promise<Map<string, IndexEntry[]>> {
    const clocks = streamClocks(rig);
    const offsets = [...clocks.values()].map(({ offset }) => Math.abs(offset)).filter((offset) => offset < 1e10);
    const margin = nanoseconds(CLOCK_MARGIN_SECONDS + Math.max(0, ...offsets));
    const sensors = new Map<string, IndexEntry[]>();
    for (const file of this.#drive.files) {
      if (CONTROL_TYPES.includes(file.type) || !overlaps(file, this.#options, margin)) continue;
      if (!(await this.isSound(file))) continue;
      for (const { message, position, length } of recordsOf(file)) {
        await takeTurn();
        const { sensor, sequence } = message.value as { sensor: string; sequence: number };
        const utc = roughTimeOf(message, clocks.get(sensor));
        const entries = sensors.get(sensor) ?? [];
        entries.push({ sequence, time: utc === null ? Number.NaN : seconds(utc - rig.time), file, position, length });
        sensors.set(sensor, entries);
      }
    }
    return new Map(
      [...sensors].map(([sensor, entries]) => [sensor, cut(inSequence(entries), rig.time, this.#options)]),
    );
  }
}

/** Records that the sequence numbers and the drive's end show to be missing. A range's own edges show nothing. */
function findGaps(
  sensors: ReadonlyMap<string, IndexEntry[]>,
  end: DriveEnd | null,
  { from, to }: ReadOptions,
): Notice[] {
  const totals = new Map(to === undefined ? end?.streams.map(({ sensor, count }) => [sensor, count]) : []);
  const gaps = [...new Set([...sensors.keys(), ...totals.keys()])].flatMap((sensor) => {
    const entries = sensors.get(sensor) ?? [];
    if (entries.length === 0 && from !== undefined) return [];
    const first = from === undefined ? 0 : entries[0].sequence;
    const expected = Math.max(totals.get(sensor) ?? 0, (entries.at(-1)?.sequence ?? -1) + 1) - first;
    const text = `${expected - entries.length} of its ${expected} records are not in the archive. They were never received, are not archived yet, or were removed.`;
    return expected > entries.length ? [notice("archive-incomplete", sensor, text)] : [];
  });
  if (end || to !== undefined) return gaps;
  const text = "The archive holds no end of this drive, so records may be missing from its last part.";
  return [...gaps, notice("archive-incomplete", null, text)];
}

/** Judged by the manifests alone. The rig and the end are on UTC, so the span of all files covers the drive. */
export function mayOverlap({ files }: ArchivedDrive, { from, to }: ReadOptions): boolean {
  const reaches = (edge: ReadOptions): boolean => files.some((file) => overlaps(file, edge, 0n));
  return files.length === 0 || (reaches({ from }) && reaches({ to }));
}

/** Checks a drive's files against their manifests, and indexes them. Null if it has no record in the range. */
export async function openStoredDrive(drive: ArchivedDrive, options: ReadOptions): Promise<StoredDrive | null> {
  const { from, correctRig } = options;
  const reader = new DriveReader(drive, options);
  for (const fault of drive.damage) reader.reportDamage(fault);
  if (drive.files.length === 0) return null;

  const archived = await reader.first<Rig>("Rig");
  const [earliest] = drive.files.map(({ start }) => BigInt(start)).sort((a, b) => Number(a - b));
  const whole = correctRig?.(archived, earliest) ?? archived;
  if (!whole) {
    throw new FleetposeError(
      "bad-rig",
      `The archive has no rig of ${drive.vehicle}'s drive ${drive.drive}. Give --rig.`,
    );
  }
  const rig = from !== undefined && from > whole.time ? { ...whole, time: from } : whole;
  const archivedEnd = await reader.first<DriveEnd>("DriveEnd");
  const sensors = await reader.index(rig);
  for (const file of drive.files) if (file.type === "PoseEstimate") await reader.isSound(file);
  if ([...sensors.values()].every(({ length }) => length === 0)) return null;

  const missing = [...reader.notices, ...findGaps(sensors, archivedEnd, options)];
  const end: DriveEnd = {
    vehicle: rig.vehicle,
    drive: rig.drive,
    time: archivedEnd?.time ?? rig.time,
    // With no counts the drive's summary says that it is not complete.
    streams: missing.length > 0 ? [] : [...sensors].map(([sensor, { length }]) => ({ sensor, count: length })),
    notices: [...(archivedEnd?.notices ?? []), ...missing],
    rejected: archivedEnd?.rejected ?? [],
  };
  return {
    rig,
    missing,
    async *records(): AsyncGenerator<SensorMessage> {
      yield { type: "Rig", value: rig };
      for (const message of mergeLanes([...sensors.values()])) {
        await takeTurn();
        yield from === undefined ? message : renumber(message, sensors);
      }
      yield { type: "DriveEnd", value: end };
    },
    async *poses(): AsyncGenerator<PoseEstimate> {
      for await (const { value } of reader.messages("PoseEstimate")) yield value as PoseEstimate;
    },
  };
}

/** A stretch of a drive is a drive of its own, whose sequence numbers start at zero. */
function renumber(message: SensorMessage, sensors: ReadonlyMap<string, IndexEntry[]>): SensorMessage {
  const { type, value } = message;
  if (!("sequence" in value)) return message;
  const [first] = sensors.get(value.sensor) as IndexEntry[];
  return { type, value: { ...value, sequence: value.sequence - first.sequence } } as SensorMessage;
}
