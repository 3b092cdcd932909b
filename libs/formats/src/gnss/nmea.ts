// NMEA 0183 sentences. Fields count from the one after the sentence's name.
import { parseSeconds, SECOND } from "@fleetpose/geodesy";
import { DEGREE, mat3, vec3 } from "@fleetpose/geometry";
import type { EnuVector, FixQuality, Place } from "@fleetpose/messages";
import { parseNumber, startOfDay } from "../text/values.ts";
import { type EpochPart, overGround, RANK } from "./epoch-part.ts";

type Fields = readonly string[];

const KNOT = 1852 / 3600;
/** m/s. Sentences give the speed over the ground with no accuracy, and no climb. */
const [SPEED_SIGMA, CLIMB_SIGMA] = [0.15, 30];

/** 6 and 7, dead reckoning and typed in, are no fix. 8 is a simulator's, and 9 is SBAS. */
const GGA_QUALITIES: Record<string, FixQuality> = {
  1: "single",
  2: "differential",
  3: "single",
  4: "rtk_fixed",
  5: "rtk_float",
  8: "unknown",
  9: "differential",
};
/** Best first. */
const MODES: readonly [string, FixQuality][] = [
  ["R", "rtk_fixed"],
  ["F", "rtk_float"],
  ["D", "differential"],
  ["P", "single"],
  ["A", "single"],
];

function qualityOfMode(modes: string): FixQuality {
  return MODES.find(([mode]) => modes.includes(mode))?.[1] ?? "none";
}

function timeOfDay(field: string = ""): bigint | undefined {
  const match = /^([01]\d|2[0-3])([0-5]\d)([0-6]\d(?:\.\d*)?)$/.exec(field);
  return match
    ? BigInt(Number(match[1]) * 3600 + Number(match[2]) * 60) * SECOND + (parseSeconds(match[3]) ?? 0n)
    : undefined;
}

/** Degrees and minutes run together, as in 4807.038. */
function angleOf(field: string, side: string, sides: "NS" | "EW"): number {
  const value = parseNumber(field);
  const degrees = Math.trunc(value / 100) + (value % 100) / 60;
  const isSound =
    value % 100 < 60 && Math.abs(degrees) <= (sides === "NS" ? 90 : 180) && side?.length === 1 && sides.includes(side);
  return isSound ? (side === sides[0] ? degrees : -degrees) * DEGREE : Number.NaN;
}

function placeAt(fields: Fields, at: number, height: number): Place | null {
  const [latitude, longitude] = [
    angleOf(fields[at], fields[at + 1], "NS"),
    angleOf(fields[at + 2], fields[at + 3], "EW"),
  ];
  return Number.isNaN(latitude + longitude) ? null : { latitude, longitude, height };
}

/** A standing receiver gives no course. */
function velocityOf(speed: number, courseField: string): EnuVector | undefined {
  const course = parseNumber(courseField) * DEGREE;
  if (!(speed >= 0) || (Number.isNaN(course) && speed > 2 * SPEED_SIGMA)) return undefined;
  const value = Number.isNaN(course) ? vec3.ZERO : overGround(speed, course, 0);
  return { value, covariance: mat3.diagonal(SPEED_SIGMA ** 2, SPEED_SIGMA ** 2, CLIMB_SIGMA ** 2) };
}

function fix(fields: Fields, quality: FixQuality, altitude: string, separation: string): Omit<EpochPart, "timeOfDay"> {
  const position = placeAt(fields, 1, parseNumber(altitude) + (parseNumber(separation) || 0));
  if (!position || quality === "none") return { rank: RANK.nmea, solution: { quality: "none" } };
  if (Number.isNaN(position.height) || parseNumber(separation))
    return { rank: RANK.nmea, solution: { quality, position } };
  return { rank: RANK.nmea, solution: { quality, position }, separation: separation ? "zero" : "missing" };
}

function rmc(fields: Fields): Omit<EpochPart, "timeOfDay"> {
  const [day, month, year] = (/^(\d\d)(\d\d)(\d\d)$/.exec(fields[8])?.slice(1) ?? []).map(Number);
  const date = startOfDay(year + (year < 80 ? 2000 : 1900), month, day) ?? undefined;
  const quality = fields[1] === "A" ? qualityOfMode(fields[11] || "A") : "none";
  const position = placeAt(fields, 2, Number.NaN);
  if (!position || quality === "none") return { date, rank: RANK.rmc, solution: { quality: "none" } };
  const velocity = velocityOf(parseNumber(fields[6]) * KNOT, fields[7]);
  return { date, rank: RANK.rmc, solution: { quality, position, velocity } };
}

function gst(fields: Fields): Omit<EpochPart, "timeOfDay"> {
  const [north, east, up] = [5, 6, 7].map((i) => parseNumber(fields[i]) ** 2);
  return {
    rank: RANK.nmea,
    solution: north > 0 && east > 0 ? { covariance: mat3.diagonal(east, north, up || 0) } : {},
  };
}

function zda(fields: Fields): Omit<EpochPart, "timeOfDay"> {
  const [day, month, year] = [1, 2, 3].map((i) => parseNumber(fields[i]));
  return { date: startOfDay(year, month, day) ?? undefined, rank: RANK.rmc, solution: {} };
}

function vtg(fields: Fields): EpochPart | null {
  const speed = fields[6] ? parseNumber(fields[6]) / 3.6 : parseNumber(fields[4]) * KNOT;
  const velocity = fields[1] === "T" && qualityOfMode(fields[8] || "A") !== "none" && velocityOf(speed, fields[0]);
  return velocity ? { rank: RANK.nmea, solution: { velocity } } : null;
}

function heading(field: string, isValid: boolean): EpochPart | null {
  const angle = parseNumber(field) * DEGREE;
  return isValid && !Number.isNaN(angle) ? { rank: RANK.nmea, solution: { heading: { angle, sigma: null } } } : null;
}

const TIMED: Record<string, (fields: Fields) => Omit<EpochPart, "timeOfDay">> = {
  GGA: (fields) => fix(fields, GGA_QUALITIES[Number(fields[5])] ?? "none", fields[8], fields[10]),
  GNS: (fields) => fix(fields, qualityOfMode(fields[5] ?? ""), fields[8], fields[9]),
  RMC: rmc,
  GST: gst,
  ZDA: zda,
};

/** Null for a sentence that says nothing. */
export function decodeNmea(type: string, fields: Fields): EpochPart | null {
  if (type === "VTG") return vtg(fields);
  if (type === "HDT" || type === "THS") return heading(fields[0], type === "HDT" || fields[1] === "A");
  const time = timeOfDay(fields[0]);
  return time === undefined ? null : { timeOfDay: time, ...TIMED[type](fields) };
}
