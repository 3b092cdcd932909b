import { dense } from "@fleetpose/geometry";
import { ARM, DISTANCE, type Matches, NORMAL, ROW_FLOATS, TRUST, VARIANCE } from "./matches.ts";

/** A distance of this many of its sigmas has a quarter of the weight. */
const KERNEL_SIGMAS = 3;
/** A row that the kernel trusts at least this much is an inlier. */
export const INLIER_TRUST = 0.25;

/** Over a turn and then a move, both along the map's axes. */
export interface NormalEquations {
  hessian: Float64Array;
  gradient: Float64Array;
  readonly inliers: number;
  /** RMS distance of the inliers, metres. */
  readonly residual: number;
}

/**
 * Sums JᵀWJ and JᵀWr under a Geman-McClure kernel, and writes each row's trust. `slack` is how far the pose may still be
 * off, in metres; it widens the kernel.
 */
export function buildNormalEquations({ rows, count }: Matches, slack: number): NormalEquations {
  const hessian = new Float64Array(36);
  const gradient = new Float64Array(6);
  let inliers = 0;
  let squares = 0;
  for (let at = 0; at < count * ROW_FLOATS; at += ROW_FLOATS) {
    const distance = rows[at + DISTANCE];
    const width = KERNEL_SIGMAS * KERNEL_SIGMAS * rows[at + VARIANCE] + slack * slack;
    const share = width / (width + distance * distance);
    const trust = share * share;
    rows[at + TRUST] = trust;
    if (trust >= INLIER_TRUST) {
      inliers++;
      squares += distance * distance;
    }
    const j3 = rows[at + NORMAL];
    const j4 = rows[at + NORMAL + 1];
    const j5 = rows[at + NORMAL + 2];
    const j0 = rows[at + ARM + 1] * j5 - rows[at + ARM + 2] * j4;
    const j1 = rows[at + ARM + 2] * j3 - rows[at + ARM] * j5;
    const j2 = rows[at + ARM] * j4 - rows[at + ARM + 1] * j3;
    const weight = trust / rows[at + VARIANCE];
    const w0 = weight * j0;
    const w1 = weight * j1;
    const w2 = weight * j2;
    const w3 = weight * j3;
    const w4 = weight * j4;
    const w5 = weight * j5;
    hessian[0] += w0 * j0;
    hessian[6] += w1 * j0;
    hessian[7] += w1 * j1;
    hessian[12] += w2 * j0;
    hessian[13] += w2 * j1;
    hessian[14] += w2 * j2;
    hessian[18] += w3 * j0;
    hessian[19] += w3 * j1;
    hessian[20] += w3 * j2;
    hessian[21] += w3 * j3;
    hessian[24] += w4 * j0;
    hessian[25] += w4 * j1;
    hessian[26] += w4 * j2;
    hessian[27] += w4 * j3;
    hessian[28] += w4 * j4;
    hessian[30] += w5 * j0;
    hessian[31] += w5 * j1;
    hessian[32] += w5 * j2;
    hessian[33] += w5 * j3;
    hessian[34] += w5 * j4;
    hessian[35] += w5 * j5;
    gradient[0] += w0 * distance;
    gradient[1] += w1 * distance;
    gradient[2] += w2 * distance;
    gradient[3] += w3 * distance;
    gradient[4] += w4 * distance;
    gradient[5] += w5 * distance;
  }
  dense.mirrorLower(hessian, 6);
  return { hessian, gradient, inliers, residual: Math.sqrt(squares / Math.max(inliers, 1)) };
}
