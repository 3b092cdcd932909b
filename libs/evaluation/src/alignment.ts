// Umeyama's least-squares fit of one set of positions to another, from running moments.
import { type Mat3, mat3, type Pose, type Quat, se3, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import { SingularValueDecomposition } from "ml-matrix";
import type { PosePair } from "./association.ts";
import { type TimedPose, transformPose } from "./trajectory.ts";

export type AlignmentMode = "none" | "origin" | "se3" | "sim3";

/** referenceFromEstimate: scales, then rotates, then translates. */
export interface Similarity extends Pose {
  readonly scale: number;
}

/**
 * Of the estimate's positions x and the differences d = reference − x. Moments of the differences keep their digits
 * where those of the reference would cancel: a centimetre of error on a drive of 200 km is one part in 10¹⁴.
 */
export interface Moments {
  count: number;
  meanPosition: Vec3;
  meanDifference: Vec3;
  /** Σ x·xᵀ, Σ d·xᵀ and Σ d·d, about the means. */
  positionScatter: Mat3;
  crossScatter: Mat3;
  differenceScatter: number;
  /** The rotation that matches the first pair's attitudes. It decides whatever the positions leave open. */
  firstRotation: Quat;
}

export function startMoments(): Moments {
  return {
    count: 0,
    meanPosition: vec3.ZERO,
    meanDifference: vec3.ZERO,
    positionScatter: mat3.ZERO,
    crossScatter: mat3.ZERO,
    differenceScatter: 0,
    firstRotation: so3.IDENTITY,
  };
}

function matchAttitudes({ estimate, reference }: PosePair): Quat {
  if (!estimate.rotation || !reference.rotation) return so3.IDENTITY;
  return so3.multiply(reference.rotation, so3.inverse(estimate.rotation));
}

export function addToMoments(moments: Moments, pair: PosePair): void {
  if (moments.count === 0) moments.firstRotation = matchAttitudes(pair);
  const share = 1 / ++moments.count;
  const position = vec3.sub(pair.estimate.translation, moments.meanPosition);
  const difference = vec3.sub(vec3.sub(pair.reference.translation, pair.estimate.translation), moments.meanDifference);
  moments.meanPosition = vec3.addScaled(moments.meanPosition, position, share);
  moments.meanDifference = vec3.addScaled(moments.meanDifference, difference, share);
  moments.positionScatter = mat3.addScaled(moments.positionScatter, mat3.outer(position, position), 1 - share);
  moments.crossScatter = mat3.addScaled(moments.crossScatter, mat3.outer(difference, position), 1 - share);
  moments.differenceScatter += (1 - share) * vec3.dot(difference, difference);
}

/** The rotation R that maximises trace(Rᵀ·covariance), and of several the one nearest to `preferred`. */
function bestRotation(covariance: Mat3, preferred: Quat): Quat {
  const svd = new SingularValueDecomposition([0, 3, 6].map((row) => covariance.slice(row, row + 3)));
  const [first, second] = svd.diagonal;
  if (!(first > 1e-18)) return preferred;
  const [left, right] = [svd.leftSingularVectors, svd.rightSingularVectors].map((vectors) =>
    [0, 1].map((column) => vec3.at(vectors.getColumn(column), 0)),
  );
  // A straight track leaves the roll about it to rounding. The bound in m² keeps real bends on long tracks.
  if (second < Math.max(1e-14 * first, Math.min(1e-8 * first, 1e-6))) {
    return so3.multiply(so3.fromTwoVectors(so3.rotate(preferred, right[0]), left[0]), preferred);
  }
  // Third axes from cross products make a rotation, never a reflection.
  const [to, from] = [left, right].map(([a, b]) => mat3.fromRows(a, b, vec3.cross(a, b)));
  return so3.fromMatrix(mat3.multiply(mat3.transpose(to), from));
}

/** There must be a pair in the moments. */
function fitSimilarity(moments: Moments, withScale: boolean): Similarity {
  const scatter = mat3.addScaled(moments.positionScatter, moments.crossScatter, 1);
  const rotation = bestRotation(mat3.scale(scatter, 1 / moments.count), moments.firstRotation);
  const extent = mat3.trace(moments.positionScatter);
  const agreement = mat3.trace(mat3.multiply(mat3.transpose(so3.toMatrix(rotation)), scatter));
  const scale = withScale && extent > 0 ? agreement / extent : 1;
  const meanReference = vec3.add(moments.meanPosition, moments.meanDifference);
  const translation = vec3.addScaled(meanReference, so3.rotate(rotation, moments.meanPosition), -scale);
  return { rotation, translation, scale };
}

/** The RMS error that the best rigid fit leaves: of d − (R − I)·x. */
export function rigidRmse(moments: Moments): number {
  const turn = mat3.addScaled(so3.toMatrix(fitSimilarity(moments, false).rotation), mat3.IDENTITY, -1);
  const cross = mat3.trace(mat3.multiply(turn, mat3.transpose(moments.crossScatter)));
  const sum = moments.differenceScatter - 2 * cross + mat3.trace(mat3.sandwich(turn, moments.positionScatter));
  return Math.sqrt(Math.max(sum, 0) / moments.count);
}

/** The RMS error with no alignment. */
export function plainRmse({ differenceScatter, meanDifference, count }: Moments): number {
  return Math.sqrt(differenceScatter / count + vec3.dot(meanDifference, meanDifference));
}

/** Or the very first, if the estimate never has one. */
function firstWithAttitude(pairs: Iterable<PosePair>): PosePair {
  for (const pair of pairs) if (pair.estimate.rotation) return pair;
  const [first] = pairs;
  return first;
}

/** There must be a pair, and the pairs must bear a second pass. */
export function align(pairs: Iterable<PosePair>, mode: AlignmentMode): Similarity {
  if (mode === "none") return { ...se3.IDENTITY, scale: 1 };
  if (mode === "origin") {
    const first = firstWithAttitude(pairs);
    const rotation = matchAttitudes(first);
    const translation = vec3.sub(first.reference.translation, so3.rotate(rotation, first.estimate.translation));
    return { rotation, translation, scale: 1 };
  }
  const moments = startMoments();
  for (const pair of pairs) addToMoments(moments, pair);
  return fitSimilarity(moments, mode === "sim3");
}

export function applySimilarity(similarity: Similarity, pose: TimedPose): TimedPose {
  return transformPose(similarity, { ...pose, translation: vec3.scale(pose.translation, similarity.scale) });
}
