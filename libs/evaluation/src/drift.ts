// The KITTI odometry benchmark's drift: the mean relative error over all segments of 100, 200, … 800 m.
import { DEGREE, type Vec3, vec3 } from "@fleetpose/geometry";
import type { PosePair } from "./association.ts";
import { type RelativeError, relativeError } from "./relative-error.ts";

const SEGMENT_LENGTHS = [100, 200, 300, 400, 500, 600, 700, 800];

/** Segments start at every tenth frame. */
export const SEGMENT_STRIDE = 10;

/** The figures are null until the path is longer than the shortest segment. */
export interface Drift {
  readonly percent: number | null;
  readonly degreesPer100m: number | null;
  readonly segments: number;
}

/** Plain data, so that a processor can keep it in its snapshot. */
export interface DriftMeter {
  /** Metres along the reference. */
  path: number;
  lastPosition: Vec3 | null;
  /** Where unfinished segments start, oldest first. */
  starts: { readonly pair: PosePair; readonly path: number }[];
  /** For each length, the first of the starts whose segment is unfinished. */
  cursors: number[];
  segments: number;
  angleSegments: number;
  translationSum: number;
  angleSum: number;
}

export function startDrift(): DriftMeter {
  const sums = { segments: 0, angleSegments: 0, translationSum: 0, angleSum: 0 };
  return { path: 0, lastPosition: null, starts: [], cursors: SEGMENT_LENGTHS.map(() => 0), ...sums };
}

export function addToDrift(
  meter: DriftMeter,
  pair: PosePair,
  startsSegments: boolean,
  errorOf: (from: PosePair, to: PosePair) => RelativeError = relativeError,
): void {
  const { starts, cursors } = meter;
  meter.path += vec3.distance(pair.reference.translation, meter.lastPosition ?? pair.reference.translation);
  meter.lastPosition = pair.reference.translation;
  SEGMENT_LENGTHS.forEach((length, i) => {
    while (cursors[i] < starts.length && meter.path > starts[cursors[i]].path + length) {
      const { translation, angle } = errorOf(starts[cursors[i]++].pair, pair);
      meter.segments++;
      meter.translationSum += translation / length;
      if (angle === null) continue;
      meter.angleSegments++;
      meter.angleSum += angle / length;
    }
  });
  const finished = cursors[cursors.length - 1];
  if (finished > 0) {
    starts.splice(0, finished);
    meter.cursors = cursors.map((cursor) => cursor - finished);
  }
  if (startsSegments) starts.push({ pair, path: meter.path });
}

export function driftOf({ segments, angleSegments, translationSum, angleSum }: DriftMeter): Drift {
  return {
    percent: segments > 0 ? (100 * translationSum) / segments : null,
    degreesPer100m: angleSegments > 0 ? (100 * angleSum) / angleSegments / DEGREE : null,
    segments,
  };
}
