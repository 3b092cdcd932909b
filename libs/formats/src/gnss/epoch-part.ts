import {
  enuFromEcefRotation,
  fromGpsWeek,
  geodeticFromEcef,
  SECOND,
  SECONDS_PER_WEEK,
  toUtc,
} from "@fleetpose/geodesy";
import { type Mat3, mat3, type Quat, so3, type Vec3 } from "@fleetpose/geometry";
import type { EnuVector, GnssSolution } from "@fleetpose/messages";

/** What one message of a receiver says about one epoch. */
export interface EpochPart {
  /** UTC nanoseconds since midnight. */
  readonly timeOfDay?: bigint;
  /** GPS milliseconds since the week's start. A part with neither time belongs to the latest epoch. */
  readonly timeOfWeek?: number;
  /** Midnight, in Unix nanoseconds. */
  readonly date?: bigint;
  /** Where two messages give the same thing, that of the higher rank counts. */
  readonly rank: number;
  /** A height that is not known is NaN. */
  readonly solution: Partial<GnssSolution>;
  readonly velocityCovariance?: Mat3;
  /** Radians. */
  readonly headingSigma?: number;
  /** It is of an inertial navigation system, and so not of the antenna. */
  readonly isInertial?: boolean;
  /** The geoid's, where none was added to its height. Receivers write a zero beside ellipsoidal heights. */
  readonly separation?: "missing" | "zero";
}

/** In rising order of precision. Cartesian messages say less of the kind of fix than NMEA does. */
export const RANK = { rmc: 1, ecef: 2, nmea: 3, highRate: 4, pvt: 5, precise: 6, covariance: 7 };

export const MILLISECOND: bigint = 1_000_000n;
export const DAY: bigint = 86_400n * SECOND;
/** Before the first rollover, in 1999, and far in the future: a receiver gives such weeks until it knows the date. */
const [FIRST_WEEK, LAST_WEEK] = [1024, 9999];
/** Metres from the ellipsoid. */
const HIGHEST = 1e6;

/** A GPS week and second in UTC. Null if they are not known. */
export function atGpsTime(week: number, seconds: number): Required<Pick<EpochPart, "date" | "timeOfDay">> | null {
  if (!Number.isInteger(week) || week < FIRST_WEEK || week > LAST_WEEK) return null;
  if (!(Math.abs(seconds) <= SECONDS_PER_WEEK + 1)) return null;
  const time = toUtc(fromGpsWeek(week, seconds), "gps");
  return { date: time - (time % DAY), timeOfDay: time % DAY };
}

/** `course` is in radians clockwise from north. */
export function overGround(speed: number, course: number, up: number): Vec3 {
  return [speed * Math.sin(course), speed * Math.cos(course), up];
}

/** Of the axes forward, left and up. The angles are a navigator's, in radians: right side down, nose up, clockwise from north. */
export function attitudeOf(roll: number, pitch: number, heading: number): Quat {
  return so3.fromRollPitchYaw(roll, -pitch, Math.PI / 2 - heading);
}

/** A solution along the Earth's own axes, in east, north and up. Empty if it is no place on Earth. */
export function fromEcef(ecef: Vec3, covariance: Mat3 | null, velocity: EnuVector | null): Partial<GnssSolution> {
  const position = geodeticFromEcef(ecef);
  if (!(Math.abs(position.height) < HIGHEST)) return {};
  const enuFromEcef = enuFromEcefRotation(position);
  const turned = (matrix: Mat3 | null): Mat3 | null => matrix && mat3.sandwich(enuFromEcef, matrix);
  return {
    position,
    covariance: turned(covariance),
    velocity: velocity && { value: mat3.apply(enuFromEcef, velocity.value), covariance: turned(velocity.covariance) },
  };
}
