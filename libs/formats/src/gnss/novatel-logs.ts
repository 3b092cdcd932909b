// NovAtel's logs, from OEM4 to OEM7, in binary, ASCII and abbreviated ASCII, with long and short headers. One table lays out all.
import { crc32 } from "node:zlib";
import { parseNumber } from "../text/values.ts";
import type { Framed } from "./framed.ts";

export interface NovatelLog {
  /** Logs of one layout share a kind. */
  readonly kind: keyof typeof LAYOUTS;
  readonly name: string;
  /** GPS time. The week is 0 while the receiver does not know the time. */
  readonly week: number;
  readonly seconds: number;
  /** Enumerations are their numbers, and NaN for a name that is not known. */
  readonly fields: Readonly<Record<string, number>>;
}

type Found = Framed<{ readonly protocol: "novatel"; readonly log: NovatelLog }>;

const POSITION_SIGMAS = "sigmaNorth:f4 sigmaEast:f4 sigmaUp:f4";
const INS_SIGMAS = `${POSITION_SIGMAS} sigmaVn:f4 sigmaVe:f4 sigmaVu:f4 sigmaRoll:f4 sigmaPitch:f4 sigmaAzimuth:f4`;
const INS_MOTION = "north:f8 east:f8 up:f8 roll:f8 pitch:f8 azimuth:f8";
const COUNTS = "seconds:f8 _:x4 az:i4 minusAy:i4 ax:i4 gz:i4 minusGy:i4 gx:i4";

/** The leading fields, each a name and a type with its bytes: float, integer, unsigned, enumeration or hexadecimal. */
const LAYOUTS = {
  position: `status:e4 type:e4 latitude:f8 longitude:f8 height:f8 undulation:f4 datum:e4 ${POSITION_SIGMAS}`,
  velocity: "status:e4 type:e4 latency:f4 _:f4 speed:f8 course:f8 up:f8",
  cartesian:
    "status:e4 type:e4 x:f8 y:f8 z:f8 sigmaX:f4 sigmaY:f4 sigmaZ:f4 velocityStatus:e4 _:e4 vx:f8 vy:f8 vz:f8 " +
    "sigmaVx:f4 sigmaVy:f4 sigmaVz:f4 _:x4 latency:f4",
  heading: "status:e4 type:e4 _:f4 heading:f4 _:f4 _:f4 sigma:f4",
  ins: `week:u4 seconds:f8 latitude:f8 longitude:f8 height:f8 ${INS_MOTION} insStatus:e4`,
  insExtended: `insStatus:e4 type:e4 latitude:f8 longitude:f8 height:f8 undulation:f4 ${INS_MOTION} ${INS_SIGMAS}`,
  insSigmas: INS_SIGMAS,
  insConfig:
    "imuType:e4 _:u1 _:u1 _:u2 _:e4 _:x4 _:e4 _:e4 _:e4 _:x4 _:u1 _:u1 _:u2 _:x4 _:x4 _:x4 _:x4 _:x4 _:x4 " +
    "translations:u4 translation:e4 frame:e4 x:f4 y:f4 z:f4",
  rawImu: `week:u4 ${COUNTS}`,
  rawImuExtended: `info:x1 imuType:u1 week:u2 ${COUNTS}`,
  correctedImu: "_:u4",
};

/** How many fields a whole log has, where that is fixed. */
// biome-ignore format: a table
const CELLS: Partial<Record<NovatelLog["kind"], readonly number[]>> = {
  position: [21], velocity: [8], cartesian: [28], heading: [17, 18], ins: [12], insExtended: [23], insSigmas: [14],
  rawImu: [9], rawImuExtended: [11],
};

// biome-ignore format: a table
const LOGS: readonly [id: number, name: string, kind: NovatelLog["kind"]][] = [
  [42, "BESTPOS", "position"], [1429, "BESTGNSSPOS", "position"], [241, "BESTXYZ", "cartesian"],
  [99, "BESTVEL", "velocity"], [1430, "BESTGNSSVEL", "velocity"],
  [971, "HEADING", "heading"], [1335, "HEADING2", "heading"], [2042, "DUALANTENNAHEADING", "heading"],
  [507, "INSPVA", "ins"], [508, "INSPVAS", "ins"], [1465, "INSPVAX", "insExtended"],
  [2051, "INSSTDEV", "insSigmas"], [2052, "INSSTDEVS", "insSigmas"], [1945, "INSCONFIG", "insConfig"],
  [268, "RAWIMU", "rawImu"], [325, "RAWIMUS", "rawImu"], [1461, "RAWIMUX", "rawImuExtended"], [1462, "RAWIMUSX", "rawImuExtended"],
  [812, "CORRIMUDATA", "correctedImu"], [813, "CORRIMUDATAS", "correctedImu"], [2264, "CORRIMUS", "correctedImu"],
  [1362, "IMURATECORRIMUS", "correctedImu"],
];

/** The numbers of the names that matter, by field. */
// biome-ignore format: a table
export const NUMBERS: Readonly<Record<string, Readonly<Record<string, number>>>> = {
  status: { SOL_COMPUTED: 0 },
  velocityStatus: { SOL_COMPUTED: 0 },
  datum: { WGS84: 61 },
  translation: { ANT1: 1 },
  frame: { IMUBODY: 0 },
  type: {
    NONE: 0, FIXEDPOS: 1, FIXEDHEIGHT: 2, DOPPLER_VELOCITY: 8, SINGLE: 16, PSRDIFF: 17, WAAS: 18, SBAS: 18, PROPAGATED: 19,
    OMNISTAR: 20, L1_FLOAT: 32, IONOFREE_FLOAT: 33, NARROW_FLOAT: 34, L1_INT: 48, WIDE_INT: 49, NARROW_INT: 50,
    RTK_DIRECT_INS: 51, INS_SBAS: 52, INS_PSRSP: 53, INS_PSRDIFF: 54, INS_RTKFLOAT: 55, INS_RTKFIXED: 56,
    PPP_CONVERGING: 68, PPP: 69, INS_PPP_CONVERGING: 73, INS_PPP: 74, PPP_BASIC_CONVERGING: 77, PPP_BASIC: 78,
    INS_PPP_BASIC_CONVERGING: 79, INS_PPP_BASIC: 80,
  },
  insStatus: {
    INS_ALIGNING: 1, INS_HIGH_VARIANCE: 2, INS_SOLUTION_GOOD: 3, INS_SOLUTION_FREE: 6, INS_ALIGNMENT_COMPLETE: 7,
    DETERMINING_ORIENTATION: 8,
  },
  imuType: {
    HG1700_AG11: 1, HG1700_AG17: 4, HG1900_CA29: 5, LN200: 8, HG1700_AG58: 11, HG1700_AG62: 12, IMAR_FSAS: 13, KVH_COTS: 16,
    HG1930_AA99: 20, ISA100C: 26, HG1900_CA50: 27, HG1930_CA50: 28, ADIS16488: 31, STIM300: 32, KVH_1750: 33, EPSON_G320: 41,
    LITEF_MICROIMU: 52, STIM300D: 56, HG4930_AN01: 58, EPSON_G370: 61, EPSON_G320_200HZ: 62, HG4930_AN04: 68,
    HG4930_AN04_400HZ: 69,
  },
};

interface Known extends Pick<NovatelLog, "name" | "kind"> {
  readonly fields: readonly { readonly name: string; readonly type: string; readonly bytes: number }[];
}

const KNOWN = new Map<number | string, Known>();
for (const [id, name, kind] of LOGS) {
  const fields = LAYOUTS[kind].split(" ").map((field) => field.split(":"));
  const known = { name, kind, fields: fields.map(([key, type]) => ({ name: key, type: type[0], bytes: +type[1] })) };
  KNOWN.set(id, known).set(name, known);
}

const [LONG_HEADER, SHORT_HEADER] = [0x12, 0x13];
const SHORT_HEADER_BYTES = 12;
const CRC_BYTES = 4;
/** In a long header's message type: the frame answers a command. */
const RESPONSE = 0x80;
const TIME_UNKNOWN = 20;
/** A second antenna's logs have "_1" after their names, and are passed over as its binary ones are. */
const ASCII_START = /^[#%]([A-Z\d]{4,20})A,/i;
const ASCII_LOG = /^[#%]([^;*\r\n]*);([^*\r\n]*)\*([\da-f]{8})/i;
const ABBREVIATED_START = /^<([A-Z\d]{4,20}) /;
/** A line for the header, and indented ones for the rest. */
const ABBREVIATED_LOG = /^<([^\r\n]*)\r?\n((?:< [^\r\n]*\r?\n)+)/;
/** Of a long and of a short header in text. */
const HEADER_CELLS = [10, 3];
const SECOND_ANTENNA = 1;

/** CRC-32 that starts from zero and is not inverted at its end. */
function checksumOf(bytes: Uint8Array | string): number {
  return ~crc32(bytes, 0xffffffff) >>> 0;
}

function binaryFields({ fields }: Known, body: Buffer): Record<string, number> {
  const values: Record<string, number> = {};
  let at = 0;
  for (const { name, type, bytes } of fields) {
    if (at + bytes > body.length) values[name] = Number.NaN;
    else if (type === "f") values[name] = bytes === 8 ? body.readDoubleLE(at) : body.readFloatLE(at);
    else values[name] = type === "i" ? body.readIntLE(at, bytes) : body.readUIntLE(at, bytes);
    at += bytes;
  }
  return values;
}

export function novatelBinaryAt(bytes: Buffer): Found {
  const isLong = bytes[2] === LONG_HEADER;
  if (bytes.length < 10 || !(isLong || bytes[2] === SHORT_HEADER)) return null;
  const known = KNOWN.get(bytes.readUInt16LE(4));
  if (!known || (isLong && (bytes[3] < 20 || bytes[6] & (RESPONSE | SECOND_ANTENNA)))) return null;
  const [start, bodyBytes] = isLong ? [bytes[3], bytes.readUInt16LE(8)] : [SHORT_HEADER_BYTES, bytes[3]];
  const end = start + bodyBytes;
  if (end + CRC_BYTES > bytes.length || checksumOf(bytes.subarray(0, end)) !== bytes.readUInt32LE(end))
    return { damaged: `a ${known.name} log` };
  const weekAt = isLong ? 14 : 6;
  const log = {
    ...known,
    week: isLong && bytes[13] === TIME_UNKNOWN ? 0 : bytes.readUInt16LE(weekAt),
    seconds: bytes.readUInt32LE(weekAt + 2) / 1000,
    fields: binaryFields(known, bytes.subarray(start, end)),
  };
  return { length: end + CRC_BYTES, frame: { protocol: "novatel", log } };
}

function asciiFields({ fields }: Known, cells: readonly string[]): Record<string, number> {
  const values: Record<string, number> = {};
  for (const [i, { name, type }] of fields.entries()) {
    if (type === "e") values[name] = Number(NUMBERS[name]?.[cells[i]]);
    else values[name] = type === "x" ? Number.parseInt(cells[i], 16) : parseNumber(cells[i]);
  }
  return values;
}

/** `when` is the header from the time's status on, or the name that a short header has in its place. */
function textLog(known: Known, length: number, when: readonly string[], cells: readonly string[]): Found {
  const [status, week, seconds] = when;
  const log = {
    ...known,
    week: status === "UNKNOWN" ? 0 : parseNumber(week),
    seconds: parseNumber(seconds),
    fields: asciiFields(known, cells),
  };
  return { length, frame: { protocol: "novatel", log } };
}

export function novatelAsciiAt(bytes: Buffer): Found {
  const known = KNOWN.get(ASCII_START.exec(bytes.toString("latin1", 0, 24))?.[1].toUpperCase() ?? "");
  if (!known) return null;
  const [whole = "", header = "", body = "", stated = ""] = ASCII_LOG.exec(bytes.toString("latin1")) ?? [];
  if (checksumOf(`${header};${body}`) !== Number.parseInt(stated, 16)) return { damaged: `a ${known.name} log` };
  return textLog(known, whole.length, header.split(",").slice(whole[0] === "#" ? 4 : 0), body.split(","));
}

/** It has no checksum, so a log counts only with all of its cells, and with a number in each that takes one. */
export function novatelAbbreviatedAt(bytes: Buffer): Found {
  const known = KNOWN.get(ABBREVIATED_START.exec(bytes.toString("latin1", 0, 24))?.[1] ?? "");
  if (!known) return null;
  const [whole = "", header = "", lines = ""] = ABBREVIATED_LOG.exec(bytes.toString("latin1")) ?? [];
  const [head, cells] = [header, lines.replaceAll("<", " ")].map((text) => text.match(/"[^"]*"|\S+/g) ?? []);
  const isNumber = ({ type }: Known["fields"][number], i: number): boolean =>
    "ex".includes(type) || i >= cells.length || Number.isFinite(parseNumber(cells[i]));
  const isWhole =
    HEADER_CELLS.includes(head.length) &&
    (known.kind === "insConfig" ||
      ((CELLS[known.kind]?.includes(cells.length) ?? true) && known.fields.every(isNumber)));
  if (!isWhole) return { damaged: `a ${known.name} log` };
  return textLog(known, whole.length, head.slice(head.length === HEADER_CELLS[0] ? 4 : 0), cells);
}
