import type { Mat3 } from "@fleetpose/geometry";
import type { GnssSolution } from "@fleetpose/messages";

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
  readonly solution: Partial<GnssSolution>;
  readonly velocityCovariance?: Mat3;
  readonly lacks?: "geoid-separation" | "height";
}

/** In rising order of precision. */
export const RANK = { rmc: 1, nmea: 2, pvt: 3, precise: 4, covariance: 5 };
