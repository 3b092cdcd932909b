import { FleetposeError } from "@fleetpose/errors";
import { WorldFrame } from "@fleetpose/geodesy";
import { mat3, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import { type AlignmentMode, align, applySimilarity, type Similarity } from "./alignment.ts";
import type { PosePair } from "./association.ts";
import { addToDrift, type Drift, driftOf, SEGMENT_STRIDE, startDrift } from "./drift.ts";
import { areBenchmarkPoses, benchmarkError, fromFirstFrame } from "./kitti-rounding.ts";
import { noOverlap, onCommonTime, pairsOf } from "./pairing.ts";
import { type Delta, relativeError, relativePoseErrors } from "./relative-error.ts";
import { type ErrorStatistics, errorStatistics, type SignedStatistics, signedStatistics } from "./statistics.ts";
import { Column, type Trajectory } from "./trajectory.ts";

export interface EvaluationOptions {
  /** se3 unless given. */
  readonly align?: AlignmentMode;
  /** One frame unless given. */
  readonly delta?: Delta;
  /** The point that the reference follows, in the estimate's body frame. */
  readonly leverArm?: Vec3;
}

/** Each pair's error: the estimate less the reference. */
export interface ErrorSeries {
  /** From the estimate's epoch. */
  readonly times: Float64Array;
  readonly distances: Float64Array;
  /** Along local east, north and up if the reference is tied to the Earth, else along its x, y and z. */
  readonly axes: readonly Float64Array[];
  /** Roll, pitch and yaw of the estimate's body in the reference's body frame, which neither wrap nor lock; or NaN. */
  readonly angles: readonly Float64Array[] | null;
}

/** Metres and radians. */
export interface Evaluation {
  readonly pairs: number;
  /** Along the reference. */
  readonly pathLength: number;
  readonly align: AlignmentMode;
  readonly referenceFromEstimate: Similarity;
  /** Whether the axes are east, north and up. */
  readonly georeferenced: boolean;
  readonly ate: ErrorStatistics;
  readonly delta: Delta;
  /** Null if the drive is shorter than the delta. */
  readonly rpe: ErrorStatistics | null;
  readonly rpeAngle: ErrorStatistics | null;
  readonly drift: Drift;
  readonly axes: readonly SignedStatistics[];
  readonly angles: readonly SignedStatistics[] | null;
  readonly series: ErrorSeries;
}

const NO_ANGLES: Vec3 = [Number.NaN, Number.NaN, Number.NaN];

function absoluteErrors(pairs: Iterable<PosePair>, world: WorldFrame | null): ErrorSeries {
  const [times, distances, ...parts] = Array.from({ length: 8 }, () => new Column());
  for (const { estimate, reference } of pairs) {
    let error = vec3.sub(estimate.translation, reference.translation);
    if (world) error = mat3.apply(mat3.transpose(world.worldFromLocal(world.toGeodetic(reference.translation))), error);
    times.push(estimate.time);
    distances.push(vec3.norm(error));
    const angles =
      estimate.rotation && reference.rotation && so3.toRollPitchYaw(so3.between(reference.rotation, estimate.rotation));
    for (const [i, value] of [...error, ...(angles ?? NO_ANGLES)].entries()) parts[i].push(value);
  }
  const columns = parts.map((part) => part.values);
  const angles = columns[3].some(Number.isFinite) ? columns.slice(3) : null;
  return { times: times.values, distances: distances.values, axes: columns.slice(0, 3), angles };
}

function measureDrift(
  pairs: Iterable<PosePair>,
  estimate: Trajectory,
  reference: Trajectory,
): { drift: Drift; pathLength: number } {
  const byFrame = estimate.timeBase === "frames";
  const errorOf = areBenchmarkPoses(estimate, reference) ? benchmarkError(estimate, reference) : relativeError;
  const meter = startDrift();
  let count = 0;
  for (const pair of pairs) {
    addToDrift(meter, pair, (byFrame ? pair.estimate.time : count++) % SEGMENT_STRIDE === 0, errorOf);
  }
  return { drift: driftOf(meter), pathLength: meter.path };
}

/** Scores an estimate against a reference. Two that are tied to the Earth may have different origins. */
export function evaluate(estimated: Trajectory, actual: Trajectory, options: EvaluationOptions = {}): Evaluation {
  const { align: mode = "se3", delta = { size: 1, unit: "frames" }, leverArm = vec3.ZERO } = options;
  const [estimate, timed] = onCommonTime(estimated, actual);
  const reference =
    mode !== "none" && areBenchmarkPoses(estimate, timed) ? fromFirstFrame(timed, estimate.times[0]) : timed;
  if (!estimate.rotations && vec3.norm(leverArm) > 0) {
    throw new FleetposeError(
      "usage",
      "A lever arm needs the estimate's attitude, and it has none. Leave the lever arm out.",
    );
  }
  const unaligned = pairsOf(estimate, reference, leverArm);
  const [first] = unaligned;
  if (!first) throw noOverlap(estimate, reference);
  const referenceFromEstimate = align(unaligned, mode);
  const pairs = {
    *[Symbol.iterator](): Generator<PosePair> {
      for (const pair of unaligned) yield { ...pair, estimate: applySimilarity(referenceFromEstimate, pair.estimate) };
    },
  };

  const series = absoluteErrors(pairs, reference.origin && new WorldFrame(reference.origin));
  const [translations, angles] = [new Column(), new Column()];
  for (const { translation, angle } of relativePoseErrors(pairs, delta)) {
    translations.push(translation);
    if (angle !== null) angles.push(angle);
  }
  return {
    pairs: series.times.length,
    align: mode,
    referenceFromEstimate,
    georeferenced: reference.origin !== null,
    ate: errorStatistics(series.distances) as ErrorStatistics,
    delta,
    rpe: errorStatistics(translations.values),
    rpeAngle: errorStatistics(angles.values),
    ...measureDrift(pairs, estimate, reference),
    axes: series.axes.map(signedStatistics),
    angles: series.angles?.map((angle) => signedStatistics(angle.filter(Number.isFinite))) ?? null,
    series,
  };
}
