// KITTI's files round their matrices to seven digits, so these are not quite rotations, and the benchmark's tools use
// them as they are. That reaches the sixth digit of published figures, so the same steps are taken here.
import { type Mat3, mat3, so3, vec3 } from "@fleetpose/geometry";
import type { PosePair } from "./association.ts";
import { type RelativeError, relativeError } from "./relative-error.ts";
import { firstNotBefore, type Trajectory } from "./trajectory.ts";

export function areBenchmarkPoses(...trajectories: Trajectory[]): boolean {
  return trajectories.every(({ timeBase, matrices }) => timeBase === "frames" && matrices);
}

function matrixAt({ times, matrices = new Float64Array() }: Trajectory, frame: number): Mat3 {
  const at = 9 * firstNotBefore(times, frame);
  return mat3.fromRows(vec3.at(matrices, at), vec3.at(matrices, at + 3), vec3.at(matrices, at + 6));
}

function inverse(m: Mat3): Mat3 {
  const [a, b, c] = [vec3.at(m, 0), vec3.at(m, 3), vec3.at(m, 6)];
  const cofactors = mat3.fromRows(vec3.cross(b, c), vec3.cross(c, a), vec3.cross(a, b));
  return mat3.scale(mat3.transpose(cofactors), 1 / mat3.determinant(m));
}

/** Takes a segment's angle as the arc cosine of a trace. */
export function benchmarkError(estimate: Trajectory, reference: Trajectory): typeof relativeError {
  return (from: PosePair, to: PosePair): RelativeError => {
    const [estimated, actual] = [estimate, reference].map((trajectory) =>
      mat3.multiply(inverse(matrixAt(trajectory, from.estimate.time)), matrixAt(trajectory, to.estimate.time)),
    );
    const cosine = (mat3.trace(mat3.multiply(inverse(estimated), actual)) - 1) / 2;
    return { ...relativeError(from, to), angle: Math.acos(Math.min(Math.max(cosine, -1), 1)) };
  };
}

/**
 * The ground truth counts from frame 0. For an estimate that starts later it is moved to that frame by the inverse of
 * the rounded matrix. An alignment undoes the rigid part of that, so only the rest, parts in 10⁷, is applied.
 */
export function fromFirstFrame(reference: Trajectory, frame: number): Trajectory {
  if (frame === 0 || !reference.times.includes(frame)) return reference;
  const rounded = matrixAt(reference, frame);
  const stretch = mat3.multiply(so3.toMatrix(so3.fromMatrix(rounded)), inverse(rounded));
  const positions = reference.positions.slice();
  for (let at = 0; at < positions.length; at += 3) positions.set(mat3.apply(stretch, vec3.at(positions, at)), at);
  return { ...reference, positions };
}
