import { linearizeConstraint, type PoseGraph } from "@fleetpose/estimation";
import { DEGREE, dense, mat3, type Pose, se3, so3, vec3 } from "@fleetpose/geometry";

/** Real drift is systematic, and receivers flatter themselves: errors may be this many times the graph's sigmas. */
const LOOSENESS = 4;
const SIGMAS = 3;
/** Two passes with RTK may still rest on base stations that are metres apart. In voxels and radians. */
const LEAST_RADIUS = 3;
const LEAST_TURN = 2 * DEGREE;

const UNIT = dense.identity(6);

/** How far one node may be from where the graph has it against another. */
export interface Window {
  /** Metres. */
  readonly radius: number;
  /** Radians. */
  readonly turn: number;
}

export function windowBetween(graph: PoseGraph, nodes: readonly [number, number], voxelSize: number): Window {
  const firstFromSecond = se3.between(graph.poses[nodes[0]], graph.poses[nodes[1]]);
  const relative = { kind: "relative", nodes, firstFromSecond, whitener: UNIT, robust: false } as const;
  const covariance = graph.covarianceOf(nodes, linearizeConstraint(relative, graph.poses).jacobians);
  const reach = (at: number): number =>
    LOOSENESS * SIGMAS * Math.sqrt(mat3.trace(dense.getBlock(covariance, 6, at, at)));
  return { radius: LEAST_RADIUS * voxelSize + reach(3), turn: LEAST_TURN + reach(0) };
}

export function isWithin({ radius, turn }: Window, expected: Pose, found: Pose): boolean {
  const { rotation, translation } = se3.between(expected, found);
  return vec3.norm(translation) <= radius && so3.angle(rotation) <= turn;
}
