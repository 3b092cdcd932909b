// What a pose graph is made of. A pose is perturbed on the right: a turn, then a move, both along the body's axes.
import { dense, type Mat3, mat3, type Pose, se3, so3, type Vec3, vec3 } from "@fleetpose/geometry";

/** The second node's pose as seen from the first. */
export interface RelativeConstraint {
  readonly kind: "relative";
  readonly nodes: readonly [number, number];
  readonly firstFromSecond: Pose;
  /** Rows of six, with Wᵀ·W the information. A direction that was not measured has no row. */
  readonly whitener: Float64Array;
  /** Whether it pulls no harder once it is far off, by Huber's kernel. */
  readonly robust: boolean;
}

/**
 * A position or an attitude in the world, measured with an error that drifts slowly, as a receiver's does. With one node
 * it holds the error itself. With two it holds what is new in the second one's error: in units of their sigmas,
 * e₂ − persistence·e₁. A chain of them is a Gauss-Markov error, with no unknown of its own.
 */
export interface AbsoluteConstraint {
  readonly kind: "position" | "attitude";
  readonly nodes: readonly number[];
  /** For each node: the measurement, and the map from an error along the world's axes to units of its sigma. */
  readonly measured: readonly Pose[];
  readonly whiteners: readonly Mat3[];
  /** From 0 for independent errors to nearly 1. */
  readonly persistence: number;
}

export type Constraint = RelativeConstraint | AbsoluteConstraint;

/** Whitened, with a Jacobian of six columns for each of the constraint's nodes. Rows that it lacks are zero. */
export interface LinearConstraint {
  readonly residual: Float64Array;
  readonly jacobians: readonly Float64Array[];
}

export function blankConstraint(): LinearConstraint {
  return { residual: new Float64Array(6), jacobians: [new Float64Array(36), new Float64Array(36)] };
}

export function retractPose(pose: Pose, step: ArrayLike<number>, at: number = 0): Pose {
  return se3.compose(pose, { rotation: so3.exp(vec3.at(step, at)), translation: vec3.at(step, at + 3) });
}

/** Adds factor·W·block to three columns of a Jacobian, where the block meets the three columns of W from `from` on. */
function addWhitened(
  jacobian: Float64Array,
  to: number,
  whitener: Float64Array,
  from: number,
  block: Mat3,
  factor: number,
): void {
  for (let row = 0; row < whitener.length; row += 6) {
    const at = row + from;
    for (let j = 0; j < 3; j++)
      jacobian[row + to + j] +=
        factor * (whitener[at] * block[j] + whitener[at + 1] * block[3 + j] + whitener[at + 2] * block[6 + j]);
  }
}

function linearizeRelative(constraint: RelativeConstraint, poses: readonly Pose[], target: LinearConstraint): void {
  const { nodes, firstFromSecond, whitener } = constraint;
  const [byFirst, bySecond] = target.jacobians;
  const motion = se3.between(poses[nodes[0]], poses[nodes[1]]);
  const mismatch = se3.between(firstFromSecond, motion);
  const turn = so3.log(mismatch.rotation);
  for (let row = 0; 6 * row < whitener.length; row++)
    target.residual[row] =
      vec3.dot(vec3.at(whitener, 6 * row), turn) + vec3.dot(vec3.at(whitener, 6 * row + 3), mismatch.translation);
  const byLog = so3.rightJacobianInverse(turn);
  const unmeasure = so3.toMatrix(so3.inverse(firstFromSecond.rotation));
  addWhitened(byFirst, 0, whitener, 0, mat3.multiply(byLog, so3.toMatrix(so3.inverse(motion.rotation))), -1);
  addWhitened(byFirst, 0, whitener, 3, mat3.multiply(unmeasure, mat3.skew(motion.translation)), 1);
  addWhitened(byFirst, 3, whitener, 3, unmeasure, -1);
  addWhitened(bySecond, 0, whitener, 0, byLog, 1);
  addWhitened(bySecond, 3, whitener, 3, so3.toMatrix(mismatch.rotation), 1);
}

/** Along the world's axes, with its derivative by the pose's turn or by its move. */
function absoluteError(kind: AbsoluteConstraint["kind"], pose: Pose, measured: Pose): [Vec3, Mat3] {
  if (kind === "position") return [vec3.sub(pose.translation, measured.translation), so3.toMatrix(pose.rotation)];
  const turn = so3.log(so3.multiply(pose.rotation, so3.inverse(measured.rotation)));
  return [turn, mat3.multiply(so3.rightJacobianInverse(turn), so3.toMatrix(measured.rotation))];
}

function linearizeAbsolute(constraint: AbsoluteConstraint, poses: readonly Pose[], target: LinearConstraint): void {
  const { kind, nodes, measured, whiteners, persistence } = constraint;
  const fresh = 1 / Math.sqrt(1 - persistence * persistence);
  for (const [i, node] of nodes.entries()) {
    const factor = nodes.length === 1 ? 1 : i === 0 ? -persistence * fresh : fresh;
    const [error, derivative] = absoluteError(kind, poses[node], measured[i]);
    const whitened = mat3.apply(whiteners[i], error);
    for (let row = 0; row < 3; row++) target.residual[row] += factor * whitened[row];
    dense.setBlock(
      target.jacobians[i],
      6,
      0,
      kind === "position" ? 3 : 0,
      mat3.multiply(whiteners[i], derivative),
      factor,
    );
  }
}

/** Fills `target`, and returns it. */
export function linearizeConstraint(
  constraint: Constraint,
  poses: readonly Pose[],
  target: LinearConstraint = blankConstraint(),
): LinearConstraint {
  target.residual.fill(0);
  for (const jacobian of target.jacobians) jacobian.fill(0);
  if (constraint.kind === "relative") linearizeRelative(constraint, poses, target);
  else linearizeAbsolute(constraint, poses, target);
  return target;
}
