// Joins a receiver's messages, of either protocol, into epochs.
import { leapSecondsAt, SECOND, unwrapNear } from "@fleetpose/geodesy";
import { mat3 } from "@fleetpose/geometry";
import { type GnssSolution, makeGnssSolution } from "@fleetpose/messages";
import type { GnssReading } from "../drive/stream.ts";
import { type Findings, QUIET } from "../io/findings.ts";
import { readPieces } from "../io/input-file.ts";
import type { EpochPart } from "./epoch-part.ts";
import { decodeNmea } from "./nmea.ts";
import { receiverFrames } from "./receiver-frames.ts";
import { decodeUbx } from "./ubx.ts";

const DAY = 86_400n * SECOND;
/** NMEA rounds times to hundredths of a second. */
const SAME_EPOCH = 6_000_000n;
/** An epoch's messages may trail those of the next ones by this many epochs. */
const OPEN_EPOCHS = 3;
/** More parts than any receiver sends for an epoch mean that its time stands still. */
const MAX_PARTS = 64;
/** For a position with no height. */
const NO_HEIGHT = mat3.diagonal(2.5 ** 2, 2.5 ** 2, 1000 ** 2);

interface Epoch {
  readonly time: bigint;
  readonly parts: { readonly time: bigint; readonly part: EpochPart }[];
}

function* partsOf(path: string, findings: Findings): Generator<EpochPart> {
  for (const frame of receiverFrames(readPieces(path), path, findings)) {
    const part = frame.protocol === "ubx" ? decodeUbx(frame.id, frame.payload) : decodeNmea(frame.type, frame.fields);
    if (part) yield part;
    else if (frame.protocol === "nmea" && frame.type === "GGA") {
      findings.reject("no-fix", `${path} has epochs with neither a fix nor a time. They are left out.`);
    }
  }
}

/** The first dated instant, best of a fix, since a receiver's calendar may be wrong before that. And whether heights come. */
function lookAhead(path: string): { start: bigint | null; hasHeights: boolean } {
  let start: bigint | null = null;
  let [hasFix, hasHeights] = [false, false];
  for (const { date, timeOfDay, solution, lacks } of partsOf(path, QUIET)) {
    if (solution.position && lacks !== "height") hasHeights = true;
    if (date !== undefined && timeOfDay !== undefined && !hasFix) {
      start = date + timeOfDay;
      hasFix = hasHeights || Boolean(solution.position);
    }
    if (hasFix && hasHeights) break;
  }
  return { start, hasHeights };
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
  const usable = ranked.map(({ part }) =>
    part.lacks === "height" && hasHeights ? { ...part.solution, position: undefined } : part.solution,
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
  const covariance = position && (hasHeights ? (best("covariance") ?? null) : NO_HEIGHT);
  const velocityCovariance = ranked.find(({ part }) => part.velocityCovariance)?.part.velocityCovariance;
  const refined = velocity && velocityCovariance ? { ...velocity, covariance: velocityCovariance } : velocity;
  return {
    time,
    arrival: null,
    solution: makeGnssSolution({ quality, position, covariance, velocity: refined, baseline, heading }),
  };
}

function* epochsOf(path: string, start: bigint | null, findings: Findings): Generator<Epoch> {
  const open: Epoch[] = [];
  let latest: Epoch | undefined;
  for (const part of partsOf(path, findings)) {
    if (part.lacks === "geoid-separation") {
      findings.note(
        "height-above-geoid",
        `${path} gives no geoid separation, so its heights are taken as they are, and may be above sea level. Have the receiver fill that field.`,
      );
    }
    // An epoch with no fix may be dated by a calendar that is not yet set.
    const near = latest?.parts.some(({ part }) => part.solution.position) ? latest.time : start;
    const time = instantOf(part, near ?? latest?.time ?? null);
    if (time !== null) {
      start = near;
      latest = open.find((epoch) => epoch.time - time < SAME_EPOCH && time - epoch.time < SAME_EPOCH);
      if (!latest) open.push({ time, parts: [] });
      latest ??= open[open.length - 1];
    }
    if (latest && latest.parts.length < MAX_PARTS) latest.parts.push({ time: time ?? latest.time, part });
    if (open.length > OPEN_EPOCHS) yield* open.splice(0, 1);
  }
  yield* open;
}

/** Streams the epochs of a log of UBX, NMEA or both, in UTC. */
export function* readReceiverLog(path: string, findings: Findings): Generator<GnssReading> {
  const { start, hasHeights } = lookAhead(path);
  if (start === null) {
    findings.note(
      "date-missing",
      `${path} gives times of day and no date. Log RMC, ZDA or NAV-PVT too; until then the date is that of the other sensors.`,
    );
  }
  for (const epoch of epochsOf(path, start, findings)) {
    const reading = toReading(epoch, hasHeights);
    if (reading?.solution.position && !hasHeights)
      findings.note("height-missing", `${path} gives no heights, so they are unknown. Log GGA too.`);
    if (reading) yield reading;
  }
}

/** Which protocol the start of a file holds, if any. */
export function receiverFormatOf(head: Buffer): "ubx" | "nmea" | null {
  const protocols = new Set([...receiverFrames([head], "", QUIET)].map(({ protocol }) => protocol));
  return protocols.has("ubx") ? "ubx" : protocols.has("nmea") ? "nmea" : null;
}
