import { dense, type Pose, so3, vec3 } from "@fleetpose/geometry";
import { dropWeakDirections } from "./degeneracy.ts";
import { Matches, type Scan } from "./matches.ts";
import type { VoxelMap } from "./voxel-map.ts";

const MAX_ITERATIONS = 20;
/** A typical range, in voxels, at which a turn is weighed against a move. */
export const REACH = 15;
/** In voxels: a step below this ends the search, once the slack is below the other. */
const SETTLED_STEP = 0.003;
const SETTLED_SLACK = 0.06;
/** In voxels: until the points have moved this far, each keeps its shape. */
const REMATCH = 0.05;

/** What is known of a pose beforehand. Matrices are over a turn about the body's origin and a move, along the map's axes. */
export interface PoseGuess {
  readonly mapFromBody: Pose;
  /** Positive definite. It alone decides the directions that the scene does not hold. */
  readonly information: Float64Array;
  /** How far a typical point may be from its place, in metres. */
  readonly slack: number;
}

export interface Registration {
  readonly mapFromBody: Pose;
  /** Of the points alone, as if their errors were independent, and zero along weak directions. */
  readonly information: Float64Array;
  readonly weakDirections: number;
  readonly inliers: number;
  /** Of the points that met a shape, the share that fit it. */
  readonly inlierShare: number;
  /** RMS distance of the inliers, metres. */
  readonly residual: number;
  readonly iterations: number;
}

/** The turn and the move, along the map's axes, that take one pose to another. */
export function poseDifference(from: Pose, to: Pose): Float64Array {
  const turn = so3.log(so3.multiply(to.rotation, so3.inverse(from.rotation)));
  return Float64Array.of(...turn, ...vec3.sub(to.translation, from.translation));
}

export function movePose({ rotation, translation }: Pose, step: ArrayLike<number>): Pose {
  return {
    rotation: so3.multiply(so3.exp(vec3.at(step, 0)), rotation),
    translation: vec3.add(translation, vec3.at(step, 3)),
  };
}

/** How far a step moves a point at `reach` metres. */
function stepLength(step: ArrayLike<number>, reach: number): number {
  return Math.hypot(reach * vec3.norm(vec3.at(step, 0)), vec3.norm(vec3.at(step, 3)));
}

/** Minimises point-to-plane and point-to-line distances by Gauss-Newton, under a kernel that narrows as the pose settles. */
export function registerToMap(
  scan: Scan,
  map: VoxelMap,
  guess: PoseGuess,
  maxIterations: number = MAX_ITERATIONS,
): Registration {
  const { voxelSize } = map;
  let { mapFromBody, slack } = guess;
  let matches = new Matches(map, scan, mapFromBody);
  let moved = 0;
  for (let iterations = 1; ; iterations++) {
    const equations = matches.weigh(slack);
    const weakDirections = dropWeakDirections(equations, matches, REACH * voxelSize);
    const pull = dense.multiply(guess.information, poseDifference(mapFromBody, guess.mapFromBody), 6, 6, 1);
    const hessian = dense.addInPlace(dense.transientCopy(equations.hessian), guess.information);
    const step = dense.solve(hessian, 6, dense.addInPlace(pull, equations.gradient, -1));
    mapFromBody = movePose(mapFromBody, step);
    const length = stepLength(step, REACH * voxelSize);
    if ((length < SETTLED_STEP * voxelSize && slack < SETTLED_SLACK * voxelSize) || iterations === maxIterations) {
      const { hessian: information, inliers, residual } = equations;
      const inlierShare = inliers / Math.max(matches.count, 1);
      return { mapFromBody, information, weakDirections, inliers, inlierShare, residual, iterations };
    }
    moved += length;
    if (moved > REMATCH * voxelSize) {
      matches = new Matches(map, scan, mapFromBody);
      moved = 0;
    } else matches.move(step);
    slack = Math.min(slack, Math.max(slack / 2.5, 4 * length));
  }
}
