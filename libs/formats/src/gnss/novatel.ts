// What NovAtel's logs say of an epoch.
import { FleetposeError } from "@fleetpose/errors";
import { DEGREE, type Mat3, mat3, type Quat, type Vec3 } from "@fleetpose/geometry";
import type { FixQuality, GnssSolution, Place } from "@fleetpose/messages";
import { atGpsTime, attitudeOf, type EpochPart, fromEcef, overGround, RANK } from "./epoch-part.ts";
import { type NovatelLog, NUMBERS } from "./novatel-logs.ts";

type Fields = NovatelLog["fields"];

/** By the names of position types. A position that was typed in or carried on is no fix. */
const QUALITIES: readonly [RegExp, FixQuality][] = [
  [/^(NONE|FIXED|PROPAGATED)/, "none"],
  [/_INT$|RTKFIXED|RTK_DIRECT/, "rtk_fixed"],
  [/FLOAT/, "rtk_float"],
  [/PPP/, "ppp"],
  [/DIFF|SBAS|WAAS|OMNISTAR/, "differential"],
  [/SINGLE|PSRSP|DOPPLER/, "single"],
];
const QUALITY_OF_TYPE = new Map(
  Object.entries(NUMBERS.type).map(([name, type]) => [type, QUALITIES.find(([pattern]) => pattern.test(name))?.[1]]),
);

const INS = NUMBERS.insStatus;
const ALIGNED = [INS.INS_HIGH_VARIANCE, INS.INS_SOLUTION_GOOD, INS.INS_SOLUTION_FREE, INS.INS_ALIGNMENT_COMPLETE];
const PLACED = [...ALIGNED, INS.INS_ALIGNING, INS.DETERMINING_ORIENTATION];
/** Seconds for which an INS's sigmas hold. They are logged less often than its solutions. */
const SIGMAS_LAST = 3;

function qualityOf({ status, type }: Fields): FixQuality {
  return status === NUMBERS.status.SOL_COMPUTED ? (QUALITY_OF_TYPE.get(type) ?? "unknown") : "none";
}

/** Only the logs that have an undulation give their heights above the geoid. */
function placeOf({ latitude, longitude, height, undulation = 0 }: Fields): Place | null {
  const isPlace = Math.abs(latitude) <= 90 && Math.abs(longitude) <= 180 && Number.isFinite(height + undulation);
  return isPlace ? { latitude: latitude * DEGREE, longitude: longitude * DEGREE, height: height + undulation } : null;
}

function varianceOf(a: number, b: number, c: number): Mat3 | null {
  return a > 0 && b > 0 && c > 0 ? mat3.diagonal(a * a, b * b, c * c) : null;
}

/** The INS's pose, with the axes forward, left and up. Null before it has a position, and no rotation before it is aligned. */
export function insPoseOf({ kind, fields }: NovatelLog): { place: Place; rotation: Quat | null } | null {
  const place = (kind === "ins" || kind === "insExtended") && PLACED.includes(fields.insStatus) && placeOf(fields);
  if (!place) return null;
  const [roll, pitch, azimuth] = [fields.roll, fields.pitch, fields.azimuth].map((degrees) => degrees * DEGREE);
  const isAligned = ALIGNED.includes(fields.insStatus) && Number.isFinite(roll + pitch + azimuth);
  return { place, rotation: isAligned ? attitudeOf(roll, pitch, azimuth) : null };
}

/** It keeps an INS's sigmas from one log to the next. */
export class NovatelDecoder {
  readonly #path: string;
  #sigmas: NovatelLog | null = null;

  constructor(path: string) {
    this.#path = path;
  }

  decode(log: NovatelLog): EpochPart[] {
    const { kind, fields, week, seconds } = log;
    const part = (rank: number, solution: Partial<GnssSolution>, latency: number = 0): EpochPart[] => {
      const when = atGpsTime(week, seconds - latency);
      return when ? [{ ...when, rank, solution }] : [];
    };
    const quality = qualityOf(fields);
    // With an INS, BESTPOS has been through its filter, and BESTGNSSPOS has not.
    const rank = log.name.includes("GNSS") ? RANK.precise : RANK.pvt;
    switch (kind) {
      case "position":
        return part(rank, this.#positionOf(fields));
      case "cartesian": {
        const { x, y, z, sigmaX, sigmaY, sigmaZ, vx, vy, vz, sigmaVx, sigmaVy, sigmaVz } = fields;
        const velocity = { value: [vx, vy, vz] as Vec3, covariance: varianceOf(sigmaVx, sigmaVy, sigmaVz) };
        const { velocity: local, ...fix } = fromEcef([x, y, z], varianceOf(sigmaX, sigmaY, sigmaZ), velocity);
        if (quality === "none" || !fix.position) return part(RANK.ecef, { quality: "none" });
        const hasVelocity = fields.velocityStatus === NUMBERS.status.SOL_COMPUTED;
        const moving = hasVelocity ? part(RANK.rmc, { quality, velocity: local }, fields.latency) : [];
        return [...moving, ...part(RANK.ecef, { quality, ...fix })];
      }
      case "velocity": {
        const velocity = { value: overGround(fields.speed, fields.course * DEGREE, fields.up), covariance: null };
        return quality === "none" ? [] : part(RANK.ecef, { quality, velocity }, fields.latency);
      }
      case "heading": {
        const heading = { angle: fields.heading * DEGREE, sigma: fields.sigma * DEGREE || null };
        return quality === "none" ? [] : part(RANK.pvt, { heading });
      }
      case "insSigmas":
        this.#sigmas = log;
        return [];
      case "insExtended":
      case "ins":
        if (kind === "insExtended") this.#sigmas = log;
        return part(kind === "ins" ? RANK.pvt : RANK.precise, this.#insSolutionOf(log)).map((one) => ({
          ...one,
          isInertial: true,
        }));
      default:
        return [];
    }
  }

  #positionOf(fields: Fields): Partial<GnssSolution> {
    const [quality, position] = [qualityOf(fields), placeOf(fields)];
    if (quality === "none" || !position) return { quality: "none" };
    if (fields.datum !== NUMBERS.datum.WGS84) {
      const cure = "Log with the receiver's datum set to WGS84, or convert the positions to a .pos file.";
      throw new FleetposeError("bad-record", `${this.#path} is on another datum than WGS84. ${cure}`);
    }
    return { quality, position, covariance: varianceOf(fields.sigmaEast, fields.sigmaNorth, fields.sigmaUp) };
  }

  #insSolutionOf(log: NovatelLog): Partial<GnssSolution> {
    const { east, north, up, azimuth, insStatus } = log.fields;
    const pose = insPoseOf(log);
    if (!pose || insStatus === INS.INS_SOLUTION_FREE) return { quality: "none" };
    const stated =
      this.#sigmas && Math.abs(log.seconds - this.#sigmas.seconds) < SIGMAS_LAST ? this.#sigmas.fields : {};
    return {
      quality: QUALITY_OF_TYPE.get(stated.type) ?? "unknown",
      position: pose.place,
      covariance: varianceOf(stated.sigmaEast, stated.sigmaNorth, stated.sigmaUp),
      velocity: { value: [east, north, up], covariance: varianceOf(stated.sigmaVe, stated.sigmaVn, stated.sigmaVu) },
      // Just after its alignment an INS may be tens of degrees off, so a heading with no sigma is of no use.
      heading:
        pose.rotation && stated.sigmaAzimuth > 0
          ? { angle: azimuth * DEGREE, sigma: stated.sigmaAzimuth * DEGREE }
          : null,
    };
  }
}
