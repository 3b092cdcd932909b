// A scan's distances from the planes and edges of a map, as rows in the map's own memory: see assembly/matches.ts.
import { dense, type Pose, type Vec3 } from "@fleetpose/geometry";
import type { VoxelMap } from "./voxel-map.ts";
import { putPoses, type Workspace } from "./workspace.ts";

/** A sweep that is free of motion distortion, in the body frame. */
export interface Scan {
  readonly positions: Float32Array;
  /** Where its rays start. */
  readonly sensor: Vec3;
}

/** Over a turn and then a move, both along the map's axes. */
export interface NormalEquations {
  hessian: Float64Array;
  gradient: Float64Array;
  readonly inliers: number;
  /** RMS distance of the inliers, metres. */
  readonly residual: number;
}

/** The places in the kernel's sums of the Hessian's lower right block and of the inliers, and their number. */
const MOVE_BLOCK = 24;
const INLIERS = 36;
const SUMS = 40;

/** They last until the map is next used. */
export class Matches {
  /** Of rows: one for a point on a plane, and two for one on an edge. */
  readonly count: number;
  readonly #workspace: Workspace;
  readonly #rows: number;

  constructor(map: VoxelMap, { positions, sensor }: Scan, mapFromBody: Pose) {
    const workspace = map.table.workspaceAt(mapFromBody.translation);
    const points = positions.length / 3;
    this.#workspace = workspace;
    this.#rows = workspace.reserve(2 * points * workspace.kernels.ROW_BYTES.value);
    this.count = workspace.kernels.matchPoints(
      workspace.put(Float32Array, positions),
      points,
      putPoses(workspace, [mapFromBody]),
      workspace.put(Float32Array, sensor),
      this.#rows,
    );
  }

  /** Updates the distances for a small turn and move of the body, with no new look-up. */
  move(step: ArrayLike<number>): void {
    this.#workspace.kernels.moveMatches(this.#rows, this.count, this.#workspace.put(Float32Array, step));
  }

  /**
   * Sums JᵀWJ and JᵀWr under a robust kernel, and sets each row's trust. `slack` is how far the pose may still be off, in
   * metres; it widens the kernel.
   */
  weigh(slack: number): NormalEquations {
    const at = this.#workspace.reserve(8 * SUMS);
    this.#workspace.kernels.sumNormalEquations(this.#rows, this.count, slack, at);
    const sums = this.#workspace.view(Float64Array, at, SUMS);
    const hessian = dense.transient(36);
    const gradient = dense.transient(6);
    for (let i = 0; i < 6; i++) {
      gradient[i] = sums[4 * i + 3];
      for (let j = 0; j <= i; j++)
        hessian[6 * i + j] = j < 3 ? sums[4 * i + j] : sums[MOVE_BLOCK + 4 * (i - 3) + j - 3];
    }
    dense.mirrorLower(hessian, 6);
    const inliers = sums[INLIERS];
    return { hessian, gradient, inliers, residual: Math.sqrt(sums[INLIERS + 1] / Math.max(inliers, 1)) };
  }

  /** Whether the points that face a motion, which is a turn and a move, have this much trust in all. Call `weigh` first. */
  holds(motion: ArrayLike<number>, support: number): boolean {
    const at = this.#workspace.put(Float32Array, motion);
    return this.#workspace.kernels.facingSupport(this.#rows, this.count, at, support) >= support;
  }

  /** How many points fit upright shapes. The ground fits wherever the vehicle is, so it has no say. */
  uprightSupport(): number {
    this.weigh(0);
    return this.#workspace.kernels.uprightSupport(this.#rows, this.count);
  }
}
