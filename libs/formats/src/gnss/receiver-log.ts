// Joins a receiver's messages, of any protocol, into epochs.

import { leapSecondsAt, SECOND, unwrapNear } from "@fleetpose/geodesy";
import { type GnssSolution, makeGnssSolution } from "@fleetpose/messages";
import type { GnssReading, Stream } from "../drive/stream.ts";
import { type Findings, QUIET } from "../io/findings.ts";
import { readPieces } from "../io/input-file.ts";
import type { GnssEntry } from "../rig/rig-schema.ts";
import { DAY, type EpochPart, RANK } from "./epoch-part.ts";
import { BY_EGM96, fromGeoid } from "./heights.ts";
import { decodeNmea } from "./nmea.ts";
import { NovatelDecoder } from "./novatel.ts";
import { receiverFrames } from "./receiver-frames.ts";
import { SbfDecoder } from "./sbf.ts";
import { decodeUbx } from "./ubx.ts";

/** Those that say most of a log come first. */
const RECEIVER_FORMATS = ["novatel", "sbf", "ubx", "nmea"] as const;
export type ReceiverFormat = (typeof RECEIVER_FORMATS)[number];

/** NMEA rounds times to hundredths of a second. */
const SAME_EPOCH = 6_000_000n;
/** An epoch's messages may trail those of the next ones by this many epochs. */
const OPEN_EPOCHS = 32;
/** An epoch that comes late by more than this is a step of the clock, and is not sorted back. */
const LATEST = SECOND;
/** More parts than any receiver sends for an epoch mean that its time stands still. */
const MAX_PARTS = 64;

interface Epoch {
  readonly time: bigint;
  readonly parts: { readonly time: bigint; readonly part: EpochPart }[];
}

/** What must be known of a log before its first epoch is given. */
interface Survey {
  /** The first dated instant, best of a fix, since a receiver's calendar may be wrong before that. */
  start: bigint | null;
  hasHeights: boolean;
  /** Whether it has positions, and headings, that are not an INS's. */
  hasAntenna: boolean;
  hasHeadings: boolean;
}

function* partsOf(path: string, findings: Findings): Generator<EpochPart> {
  const [novatel, sbf] = [new NovatelDecoder(path), new SbfDecoder()];
  for (const frame of receiverFrames(readPieces(path), path, findings)) {
    if (frame.protocol === "novatel") yield* novatel.decode(frame.log);
    else if (frame.protocol === "sbf") yield* sbf.decode(frame.block);
    else {
      const part = frame.protocol === "ubx" ? decodeUbx(frame.id, frame.payload) : decodeNmea(frame.type, frame.fields);
      if (part) yield part;
      else if (frame.protocol === "nmea" && frame.type === "GGA")
        findings.reject("no-fix", `${path} has epochs with neither a fix nor a time. They are left out.`);
    }
  }
}

/** What the rig says that heights with no geoid separation are above. */
type Heights = GnssEntry["heights"];

function surveyOf(path: string): Survey {
  const survey: Survey = { start: null, hasHeights: false, hasAntenna: false, hasHeadings: false };
  let hasFix = false;
  for (const { date, timeOfDay, solution, isInertial } of partsOf(path, QUIET)) {
    const isFirstHeight = !survey.hasHeights && Number.isFinite(solution.position?.height);
    survey.hasHeights ||= isFirstHeight;
    survey.hasAntenna ||= !isInertial && Boolean(solution.position);
    survey.hasHeadings ||= !isInertial && Boolean(solution.heading);
    if (date !== undefined && timeOfDay !== undefined && (!hasFix || isFirstHeight)) {
      survey.start = date + timeOfDay;
      hasFix = survey.hasHeights || Boolean(solution.position);
    }
    if (hasFix && survey.hasHeights && survey.hasAntenna) break;
  }
  return survey;
}

function instantOf({ date, timeOfDay, timeOfWeek }: EpochPart, near: bigint | null): bigint | null {
  if (timeOfDay !== undefined)
    return date === undefined ? unwrapNear(timeOfDay, DAY, near ?? timeOfDay) : date + timeOfDay;
  if (timeOfWeek === undefined) return null;
  const isDated = near !== null && near > 1000n * DAY;
  const utc = BigInt(timeOfWeek) * 1_000_000n - BigInt(leapSecondsAt(isDated ? near : 1n << 62n)) * SECOND;
  return unwrapNear(utc, DAY, near ?? DAY / 2n);
}

function toReading({ parts }: Epoch, hasHeights: boolean): GnssReading | null {
  const ranked = parts.toSorted((a, b) => b.part.rank - a.part.rank);
  // Between fixes that have heights, RMC's coarser ones would add nothing.
  const usable = ranked.map(({ part }) =>
    part.rank === RANK.rmc && hasHeights ? { ...part.solution, position: undefined } : part.solution,
  );
  const best = <Key extends keyof GnssSolution>(key: Key): GnssSolution[Key] | undefined =>
    usable.find((solution) => solution[key])?.[key];
  const [position = null, velocity = null, baseline = null, heading = null] = [
    best("position"),
    best("velocity"),
    best("baseline"),
    best("heading"),
  ];
  const quality = best("quality") ?? (position || baseline || heading ? "unknown" : undefined);
  if (!quality) return null;
  const { time } = ranked.find(({ part }) => part.timeOfDay !== undefined) ?? ranked[0];
  if (quality === "none") return { time, arrival: null, solution: makeGnssSolution({ quality }) };
  const covariance = position && (best("covariance") ?? null);
  const velocityCovariance = ranked.find(({ part }) => part.velocityCovariance)?.part.velocityCovariance;
  const refined = velocity && velocityCovariance ? { ...velocity, covariance: velocityCovariance } : velocity;
  const sigma = ranked.find(({ part }) => part.headingSigma)?.part.headingSigma;
  const direction = { baseline, heading: heading && sigma ? { ...heading, sigma } : heading };
  const solution = makeGnssSolution({ quality, position, covariance, velocity: refined, ...direction });
  return { time, arrival: null, solution };
}

/** An INS and an antenna are at two places, and their headings are of two vectors: a log gives one or the other. */
function* chosenParts(path: string, { hasAntenna, hasHeadings }: Survey, findings: Findings): Generator<EpochPart> {
  for (const part of partsOf(path, findings)) {
    if (!part.isInertial) yield part;
    else if (!hasAntenna) yield hasHeadings ? { ...part, solution: { ...part.solution, heading: null } } : part;
  }
}

function withEllipsoidalHeight(part: EpochPart, path: string, heights: Heights, findings: Findings): EpochPart {
  if (part.separation === "missing" && !heights) {
    findings.note(
      "height-above-geoid",
      `${path} gives no geoid separation, so its heights are taken to be above sea level. ${BY_EGM96} If they are ellipsoidal already, set heights: ellipsoid in its gnss entry.`,
    );
  }
  const isAboveGeoid = part.separation && (heights ? heights === "geoid" : part.separation === "missing");
  return isAboveGeoid ? { ...part, solution: fromGeoid(part.solution) } : part;
}

function* epochsOf(path: string, survey: Survey, heights: Heights, findings: Findings): Generator<Epoch> {
  const open: Epoch[] = [];
  let { start } = survey;
  let latest: Epoch | undefined;
  for (const given of chosenParts(path, survey, findings)) {
    const part = withEllipsoidalHeight(given, path, heights, findings);
    // An epoch with no fix may be dated by a calendar that is not yet set.
    const near = latest?.parts.some(({ part }) => part.solution.position) ? latest.time : start;
    const time = instantOf(part, near ?? latest?.time ?? null);
    if (time !== null) {
      start = near;
      latest = open.find((epoch) => epoch.time - time < SAME_EPOCH && time - epoch.time < SAME_EPOCH);
      if (!latest) {
        latest = { time, parts: [] };
        open.splice(open.findLastIndex((epoch) => epoch.time < time || epoch.time - time > LATEST) + 1, 0, latest);
      }
    }
    if (latest && latest.parts.length < MAX_PARTS) latest.parts.push({ time: time ?? latest.time, part });
    if (open.length > OPEN_EPOCHS) yield* open.splice(0, 1);
  }
  yield* open;
}

function* readingsOf(path: string, survey: Survey, heights: Heights, findings: Findings): Generator<GnssReading> {
  if (survey.start === null) {
    findings.note(
      "date-missing",
      `${path} gives times of day and no date. Log RMC, ZDA or NAV-PVT too; until then the date is that of the other sensors.`,
    );
  }
  if (survey.hasHeights && !survey.hasAntenna) {
    findings.note(
      "ins-as-fixes",
      `${path} has only its INS's solutions, which stand in for fixes. Their lever_arm is the INS's place. For the antenna's own, log BESTGNSSPOS.`,
    );
  }
  let [lastFix, isEmpty] = [survey.start ?? 0n, true];
  for (const epoch of epochsOf(path, survey, heights, findings)) {
    const reading = toReading(epoch, survey.hasHeights);
    if (!reading) continue;
    const { time, solution } = reading;
    if (solution.position) lastFix = time;
    isEmpty = false;
    if (!solution.velocity || Math.abs(Number(time - lastFix)) < DAY) yield reading;
    else findings.reject("stray-stamp", `${path} has sentences of another date than its fixes. They are left out.`);
  }
  if (isEmpty) findings.note("sensor-empty", "None of its messages has a position or a heading.");
}

/** The epochs of a receiver's log, in UTC, and whether they are an INS's. */
export function openReceiverLog(
  path: string,
  heights?: Heights,
): Stream<GnssReading> & { readonly isInertial: boolean } {
  const survey = surveyOf(path);
  const read = (findings: Findings): Iterable<GnssReading> => readingsOf(path, survey, heights, findings);
  return { label: path, statesScale: true, isInertial: !survey.hasAntenna, read };
}

export function isReceiverFormat(format: string): format is ReceiverFormat {
  return RECEIVER_FORMATS.includes(format as ReceiverFormat);
}

/** Which protocol the start of a file holds, if any. */
export function receiverFormatOf(head: Buffer): ReceiverFormat | null {
  const protocols = new Set(Array.from(receiverFrames([head], "", QUIET), ({ protocol }) => protocol));
  return RECEIVER_FORMATS.find((format) => protocols.has(format)) ?? null;
}
