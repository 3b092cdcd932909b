import { DEGREE } from "@fleetpose/geometry";
import type { AlignmentMode } from "./alignment.ts";
import type { Evaluation } from "./evaluate.ts";
import type { Delta } from "./relative-error.ts";
import type { ErrorStatistics, SignedStatistics } from "./statistics.ts";

export interface SignedStatisticsJson {
  readonly mean: number;
  readonly mean_absolute: number;
  readonly std: number;
  readonly rmse: number;
  readonly max: number;
}

/** What `eval --json` prints, and summary.json holds. Metres, unless a key says otherwise. */
export interface EvaluationJson {
  readonly align: AlignmentMode;
  readonly scale: number;
  readonly pairs: number;
  readonly path_m: number;
  readonly ate: ErrorStatistics;
  readonly rpe: ErrorStatistics | null;
  readonly rpe_deg: ErrorStatistics | null;
  readonly rpe_delta: Delta;
  readonly drift: { readonly percent: number | null; readonly deg_per_100m: number | null; readonly segments: number };
  /** east, north, up; or x, y, z. */
  readonly axes: Readonly<Record<string, SignedStatisticsJson>>;
  /** roll, pitch, yaw. */
  readonly angles_deg: Readonly<Record<string, SignedStatisticsJson>> | null;
}

function named(
  names: string[],
  parts: readonly SignedStatistics[],
  unit: number,
): Record<string, SignedStatisticsJson> {
  return Object.fromEntries(
    parts.map(({ mean, meanAbsolute, std, rmse, max }, i) => [
      names[i],
      { mean: mean / unit, mean_absolute: meanAbsolute / unit, std: std / unit, rmse: rmse / unit, max: max / unit },
    ]),
  );
}

function inDegrees({ rmse, mean, median, std, max }: ErrorStatistics): ErrorStatistics {
  return { rmse: rmse / DEGREE, mean: mean / DEGREE, median: median / DEGREE, std: std / DEGREE, max: max / DEGREE };
}

export function evaluationJson(evaluation: Evaluation): EvaluationJson {
  const { drift, angles, rpeAngle } = evaluation;
  return {
    align: evaluation.align,
    scale: evaluation.referenceFromEstimate.scale,
    pairs: evaluation.pairs,
    path_m: evaluation.pathLength,
    ate: evaluation.ate,
    rpe: evaluation.rpe,
    rpe_deg: rpeAngle && inDegrees(rpeAngle),
    rpe_delta: evaluation.delta,
    drift: { percent: drift.percent, deg_per_100m: drift.degreesPer100m, segments: drift.segments },
    axes: named(evaluation.georeferenced ? ["east", "north", "up"] : ["x", "y", "z"], evaluation.axes, 1),
    angles_deg: angles && named(["roll", "pitch", "yaw"], angles, DEGREE),
  };
}
