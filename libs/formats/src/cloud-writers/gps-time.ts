import { fromUtc, GPS_EPOCH, SECOND, seconds } from "@fleetpose/geodesy";

/** Adjusted standard GPS time: seconds since the GPS epoch, less 10⁹, which leaves a double good to 0.1 µs. */
export function adjustedGpsTime(utc: bigint): number {
  return seconds(fromUtc(utc, "gps") - GPS_EPOCH - 1_000_000_000n * SECOND);
}
