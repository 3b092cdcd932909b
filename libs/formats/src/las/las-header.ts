// The header and variable-length records of ASPRS LAS 1.0 to 1.4.
import { FleetposeError } from "@fleetpose/errors";
import type { Vec3 } from "@fleetpose/geometry";
import type { InputFile } from "../io/input-file.ts";

/** The least length of a record of each point format. Extra bytes may follow. */
export const RECORD_LENGTHS: readonly number[] = [20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67];

const SHORTEST_HEADER = 227;
const MAX_RECORDS = 10_000;

export interface LasHeader {
  /** As stored, for a writer that copies it. */
  readonly bytes: Buffer;
  /** Such as "1.4". */
  readonly version: string;
  readonly pointFormat: number;
  readonly recordLength: number;
  readonly isCompressed: boolean;
  readonly pointCount: number;
  readonly pointsAt: number;
  /** A coordinate is its stored integer times the scale, plus the offset. */
  readonly scale: Vec3;
  readonly offset: Vec3;
  readonly min: Vec3;
  readonly max: Vec3;
  /** week: seconds of the GPS week. adjusted: GPS seconds since 1980, less 10⁹. Null for a format with no times. */
  readonly timeBase: "week" | "adjusted" | null;
}

/** A VLR, or an extended one from after the points. */
export interface LasVariableRecord {
  readonly userId: string;
  readonly recordId: number;
  readonly description: string;
  readonly isExtended: boolean;
  /** Its header as stored. */
  readonly head: Buffer;
  /** Where its data are in the file: waveforms can be gigabytes. */
  readonly dataAt: number;
  readonly length: number;
}

export function looksLikeLas(head: Buffer): boolean {
  return head.toString("latin1", 0, 4) === "LASF";
}

export function badLas(path: string, fault: string): FleetposeError {
  return new FleetposeError("bad-record", `${path}: ${fault}. Copy the file again, or write it anew as LAS.`);
}

export function readLasHeader(file: InputFile): LasHeader {
  const start = file.read(0, 375);
  if (!looksLikeLas(start))
    throw new FleetposeError("format-unknown", `${file.path} does not start with LASF. Give a LAS or LAZ file.`);
  const size = start.length >= SHORTEST_HEADER ? start.readUInt16LE(94) : Infinity;
  if (size > file.size)
    throw new FleetposeError("file-truncated", `${file.path} is cut off in its header. Copy it again.`);
  const [pointFormat, recordLength, pointsAt] = [start[104] & 63, start.readUInt16LE(105), start.readUInt32LE(96)];
  if (start[24] !== 1 || start[25] > 5) throw badLas(file.path, `it claims LAS ${start[24]}.${start[25]}`);
  if (size < SHORTEST_HEADER || pointsAt < size) throw badLas(file.path, "its header's lengths contradict each other");
  if (!(recordLength >= RECORD_LENGTHS[pointFormat]))
    throw badLas(file.path, `point format ${pointFormat} with ${recordLength} bytes a point is not defined`);
  const vector = (at: number, step: number = 8): Vec3 => [
    start.readDoubleLE(at),
    start.readDoubleLE(at + step),
    start.readDoubleLE(at + 2 * step),
  ];
  const [scale, offset] = [vector(131), vector(155)];
  if (![...scale, ...offset].every(Number.isFinite) || scale.includes(0))
    throw badLas(file.path, "its scale or offset is not a usable number");
  const longCount = start[25] >= 4 && size >= 375 ? Number(start.readBigUInt64LE(247)) : 0;
  const hasTimes = pointFormat !== 0 && pointFormat !== 2;
  return {
    bytes: file.read(0, size),
    version: `1.${start[25]}`,
    pointFormat,
    recordLength,
    isCompressed: start[104] >= 64,
    pointCount: longCount || start.readUInt32LE(107),
    pointsAt,
    scale,
    offset,
    min: vector(187, 16),
    max: vector(179, 16),
    timeBase: hasTimes ? (start[6] & 1 ? "adjusted" : "week") : null,
  };
}

function readRun(file: InputFile, start: number, end: number, count: number, isExtended: boolean): LasVariableRecord[] {
  const headLength = isExtended ? 60 : 54;
  const records: LasVariableRecord[] = [];
  for (let at = start; records.length < Math.min(count, MAX_RECORDS) && at + headLength <= end; ) {
    const head = file.read(at, headLength);
    const text = (from: number, to: number): string => head.toString("latin1", from, to).split("\0")[0];
    const length = isExtended ? Number(head.readBigUInt64LE(20)) : head.readUInt16LE(20);
    const dataAt = at + headLength;
    if (dataAt + length > end) break;
    records.push({
      userId: text(2, 18),
      recordId: head.readUInt16LE(18),
      description: text(headLength - 32, headLength),
      isExtended,
      head,
      dataAt,
      length,
    });
    at = dataAt + length;
  }
  return records;
}

/** The VLRs, then the extended ones. `missing` counts those that the header claims and the file lacks. */
export function readVariableRecords(
  file: InputFile,
  { bytes, pointsAt }: LasHeader,
): { records: LasVariableRecord[]; missing: number } {
  const count = bytes.readUInt32LE(100);
  const [extendedAt, extended] =
    bytes[25] >= 4 && bytes.length >= 375 ? [Number(bytes.readBigUInt64LE(235)), bytes.readUInt32LE(243)] : [0, 0];
  const records = [
    ...readRun(file, bytes.length, Math.min(pointsAt, file.size), count, false),
    ...readRun(file, extendedAt, file.size, extended, true),
  ];
  return { records, missing: count + extended - records.length };
}
