// Fixes whose heights are missing, or are not above the ellipsoid.
import type { Mat3 } from "@fleetpose/geometry";
import type { GnssSolution } from "@fleetpose/messages";
import { egm96Height } from "../coordinates/egm96.ts";
import type { GnssReading, Stream } from "../drive/stream.ts";
import { type Findings, QUIET } from "../io/findings.ts";

/** m²: 10 km, so that the height counts for nothing. */
const UNKNOWN_HEIGHT_VARIANCE = 1e8;

/** What a warning says of heights that `fromGeoid` converts. */
export const BY_EGM96 =
  "They are made ellipsoidal by EGM96, which may be a metre off the geoid that the receiver used.";

/** The same solution, whose height was above the geoid. */
export function fromGeoid<Solution extends Partial<GnssSolution>>(solution: Solution): Solution {
  const { position } = solution;
  return position
    ? { ...solution, position: { ...position, height: position.height + egm96Height(position) } }
    : solution;
}

export function withEllipsoidalHeights(stream: Stream<GnssReading>): Stream<GnssReading> {
  function* converted(readings: Iterable<GnssReading>): Generator<GnssReading> {
    for (const reading of readings) yield { ...reading, solution: fromGeoid(reading.solution) };
  }
  const { tail } = stream;
  return { ...stream, read: (findings) => converted(stream.read(findings)), tail: tail && (() => converted(tail())) };
}

export function isHorizontal({ covariance }: GnssSolution): boolean {
  return covariance !== null && covariance[8] >= UNKNOWN_HEIGHT_VARIANCE;
}

function firstHeight(readings: Iterable<GnssReading>): number {
  for (const { solution } of readings)
    if (Number.isFinite(solution.position?.height)) return solution.position?.height ?? 0;
  return 0;
}

/** Gives each fix whose height is NaN the last known one, or the first, or 0, and a variance which says that it is unknown. */
export function withHorizontalFixes(stream: Stream<GnssReading>): Stream<GnssReading> {
  let first: number | undefined;
  function* completed(readings: Iterable<GnssReading>, findings: Findings): Generator<GnssReading> {
    let height: number | undefined;
    for (const reading of readings) {
      const { position, covariance: stated } = reading.solution;
      if (!position || Number.isFinite(position.height)) {
        height = position?.height ?? height;
        yield reading;
        continue;
      }
      findings.note(
        "height-missing",
        `${stream.label} has fixes with no height. They hold the position only horizontally.`,
      );
      if (height === undefined) first ??= firstHeight(stream.read(QUIET));
      const [east = 0, both = 0, , , north = 0] = stated ?? [];
      const covariance: Mat3 = [east, both, 0, both, north, 0, 0, 0, UNKNOWN_HEIGHT_VARIANCE];
      const place = { ...position, height: height ?? (first as number) };
      yield { ...reading, solution: { ...reading.solution, position: place, covariance } };
    }
  }
  return {
    ...stream,
    read: (findings: Findings) => completed(stream.read(findings), findings),
    tail: () => completed(stream.tail?.() ?? [], QUIET),
  };
}
