// RTKLIB solution files, as appendix B.1 of its manual defines them.
import { FleetposeError } from "@fleetpose/errors";
import { enuFromEcefRotation, fromGpsWeek, SECOND, type TimeScale, toUtc, WorldFrame } from "@fleetpose/geodesy";
import { type Mat3, mat3, type Vec3, vec3 } from "@fleetpose/geometry";
import { type EnuVector, type FixQuality, type GnssSolution, makeGnssSolution, type Place } from "@fleetpose/messages";
import { take } from "../drive/stream.ts";
import { type Findings, QUIET, quote, STRICT } from "../io/findings.ts";
import { readLines } from "../text/lines.ts";
import { parseDateTime, parseNumber } from "../text/values.ts";
import { BY_EGM96, fromGeoid } from "./heights.ts";
import { guessForm, type PosForm, type PosHeader, placeOf, posFields, readHeaderLine } from "./pos-header.ts";

export interface PosEpoch {
  /** Its number in the file. */
  readonly line: number;
  /** Unix UTC nanoseconds. */
  readonly time: bigint;
  /** Its position is null for a baseline whose base the file does not give. */
  readonly solution: GnssSolution;
  /** From the base to the antenna, in a file of the e/n/u-baseline form. */
  readonly baseline: EnuVector | null;
  /** It is then a pose of a trajectory, and no fix. */
  readonly isDeadReckoned: boolean;
  /** What the header says its heights are above. Null if it does not say. */
  readonly heights: PosHeader["heights"];
}

const QUALITIES: readonly FixQuality[] = [
  "none",
  "rtk_fixed",
  "rtk_float",
  "differential",
  "differential",
  "single",
  "ppp",
];
const DEAD_RECKONING = 7;
const JST_AHEAD = 9n * 3600n * SECOND;
const EPOCH_LINE = /^[\s",;]*\d{3,4}([/-]\d\d?[/-]\d\d?[\sT",;]+\d\d?:|[\s",;|]+\d)/i;

/** Fields after the coordinates: Q, ns, six sigmas, age, ratio, three velocities and their six sigmas. */
const [SIGMAS_AT, VELOCITY_AT, VELOCITY_SIGMAS_AT] = [2, 10, 13];

/** Whether the start of a text is that of an RTKLIB solution. */
export function looksLikePos(head: string): boolean {
  if (/\b(gpst|utc|jst)\b.{0,60}(latitude\s*\(d|x-ecef\s*\(m|e-baseline\s*\(m)/i.test(head)) return true;
  const lines = head.split(/[\r\n]+/, 40);
  return lines.some((line) => {
    const fields = EPOCH_LINE.test(line) ? posFields(line) : [];
    const dated = fields[0]?.includes("/") || (/^\d{4}$/.test(fields[0]) && Number(fields[1]) <= 604_800);
    return dated && fields.length >= 15 && /^[1-7]$/.test(fields[5]) && /^\d+$/.test(fields[6]);
  });
}

/** Three sigmas, then the signed roots of the covariances ab, bc and ca. Null if absent or zero. */
function covarianceOf(roots: readonly number[]): Mat3 | null {
  const [aa, bb, cc, ab = 0, bc = 0, ca = 0] = roots.slice(0, 6).map((root) => root * Math.abs(root));
  if (!(aa > 0 && bb > 0 && cc > 0)) return null;
  const full: Mat3 = [aa, ab, ca, ab, bb, bc, ca, bc, cc];
  // Rounding to four decimals can spoil the correlations.
  return mat3.isPositiveDefinite(full) ? full : mat3.diagonal(aa, bb, cc);
}

function enuFromFile(form: PosForm, place: Place | null): Mat3 {
  if (form === "ecef" && place) return enuFromEcefRotation(place);
  return form === "baseline" ? mat3.IDENTITY : [0, 1, 0, 1, 0, 0, 0, 0, 1];
}

function toEpoch(
  time: bigint,
  values: readonly number[],
  form: PosForm,
  base: Place | null,
): Omit<PosEpoch, "line" | "heights"> | null {
  const rest = values.slice(form === "dms" ? 7 : 3);
  const offset: Vec3 = vec3.at(values, 0);
  const position = form === "baseline" ? base && new WorldFrame(base).toGeodetic(offset) : placeOf(values, form);
  const quality = rest.length > 0 ? (QUALITIES[rest[0]] ?? "unknown") : "unknown";
  if (form === "baseline" ? !(vec3.norm(offset) < 1e7) : !position && quality !== "none") return null;
  const turn = enuFromFile(form, position);
  const covarianceAt = (start: number): Mat3 | null => {
    const covariance = covarianceOf(rest.slice(start));
    return covariance && mat3.sandwich(turn, covariance);
  };
  const covariance = covarianceAt(SIGMAS_AT);
  let velocity: EnuVector | null = null;
  if (rest.length >= VELOCITY_SIGMAS_AT) {
    velocity = { value: mat3.apply(turn, vec3.at(rest, VELOCITY_AT)), covariance: covarianceAt(VELOCITY_SIGMAS_AT) };
    // RTKLIB writes zeros where it did not solve for the velocity.
    if (!velocity.covariance && vec3.norm(velocity.value) === 0) velocity = null;
  }
  const baseline = form === "baseline" ? { value: offset, covariance } : null;
  const solution = makeGnssSolution({ quality, position, covariance, velocity });
  return { time, solution, baseline, isDeadReckoned: rest[0] === DEAD_RECKONING };
}

function stampOf([first, second]: readonly string[]): bigint | null {
  if (!/^\d+$/.test(first)) return parseDateTime(`${first} ${second}`);
  const secondOfWeek = parseNumber(second);
  return secondOfWeek >= 0 && secondOfWeek <= 604_801 ? fromGpsWeek(Number(first), secondOfWeek) : null;
}

function noteAssumptions(header: PosHeader, path: string, scale: TimeScale, findings: Findings): void {
  if (!header.scale) {
    const cure = "If that is wrong, write it with its header, or set time_scale in the rig.";
    findings.note(
      "time-scale-assumed",
      `${path} has no header: its times are taken as ${scale.toUpperCase()}. ${cure}`,
    );
  }
}

/** Streams the epochs of a .pos file. `unstatedScale` is that of a file with no header. */
export function* readPos(
  path: string,
  findings: Findings = STRICT,
  unstatedScale: TimeScale = "gps",
): Generator<PosEpoch> {
  const header: PosHeader = { scale: null, form: null, base: null, heights: null };
  let width = 0;
  for (const { number, text, ended } of readLines(path)) {
    if (!EPOCH_LINE.test(text)) {
      readHeaderLine(header, text, path);
      if (width > 0 && /^[^%#]*\d/.test(text)) {
        findings.reject("bad-row", `${path}, line ${number}: ${quote(text)} starts with no time. It is left out.`);
      }
      continue;
    }
    const fields = posFields(text.replace(/(-\d\d)T(\d\d:)/i, "$1 $2"));
    const stamp = stampOf(fields);
    const values = fields.slice(2).map(parseNumber);
    const isWhole = values.length >= (ended ? 3 : Math.max(width, 3)) && !values.slice(0, 7).some(Number.isNaN);
    let epoch: ReturnType<typeof toEpoch> = null;
    if (stamp !== null && isWhole) {
      const scale = header.scale === "gpst" ? "gps" : header.scale ? "utc" : unstatedScale;
      const time = toUtc(stamp, scale) - (header.scale === "jst" ? JST_AHEAD : 0n);
      const known = values.findIndex(Number.isNaN);
      epoch = toEpoch(time, known < 0 ? values : values.slice(0, known), header.form ?? guessForm(values), header.base);
    }
    if (!epoch) {
      const fault = ended ? "is not a time and a position" : "is cut off";
      findings.reject("bad-row", `${path}, line ${number}: ${quote(text)} ${fault}. It is left out.`);
      continue;
    }
    if (width === 0) noteAssumptions(header, path, unstatedScale, findings);
    width = values.length;
    // Only a latitude and a longitude come with a height of their own.
    const isCartesian = header.form === "ecef" || header.form === "baseline";
    yield { ...epoch, line: number, heights: isCartesian ? "ellipsoid" : header.heights };
  }
  if (width === 0 && !header.form) {
    throw new FleetposeError(
      "format-unknown",
      `${path} holds no RTKLIB solution. Each line needs a time (2025/07/08 19:34:18.5, or a GPS week and second) and a position.`,
    );
  }
}

/** An epoch's solution with its height above the ellipsoid. `unstated` is for a file whose header does not say. */
export function ellipsoidalSolution(
  { solution, heights }: PosEpoch,
  path: string,
  findings: Findings,
  unstated?: PosHeader["heights"],
): GnssSolution {
  if (heights === "geoid") {
    const cure = "For exact ones, write it again with out-height=ellipsoidal.";
    findings.note("height-above-geoid", `${path} gives heights above the geoid. ${BY_EGM96} ${cure}`);
  }
  return (heights ?? unstated) === "geoid" ? fromGeoid(solution) : solution;
}

/** Epochs that show which way a file runs, and those of a descending one that are in memory at a time. */
const [EPOCHS_FOR_ORDER, EPOCHS_AT_A_TIME] = [12, 200_000];

/** RTKLIB's backward solution has the latest epoch first. */
export function* ascending(read: (findings: Findings) => Iterable<PosEpoch>, findings: Findings): Generator<PosEpoch> {
  const first = take(read(QUIET), EPOCHS_FOR_ORDER);
  const stepsBack = first.filter(({ time }, i) => i > 0 && time < first[i - 1].time).length;
  if (stepsBack <= (first.length - 1) / 2) return yield* read(findings);
  let count = 0;
  for (const _ of read(findings)) count++;
  for (let end = count; end > 0; end -= EPOCHS_AT_A_TIME) {
    const epochs: PosEpoch[] = [];
    let place = 0;
    for (const epoch of read(QUIET)) {
      if (place >= end - EPOCHS_AT_A_TIME) epochs.push(epoch);
      if (++place === end) break;
    }
    yield* epochs.reverse();
  }
}
