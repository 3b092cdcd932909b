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

/** Whitened. There is a Jacobian of six columns for each of the constraint's nodes. */
export interface LinearConstraint {
  readonly residual: Float64Array;
  readonly jacobians: readonly Float64Array[];
}

export function retractPose(pose: Pose, step: ArrayLike<number>, at: number = 0): Pose {
  return se3.compose(pose, { rotation: so3.exp(vec3.at(step, at)), translation: vec3.at(step, at + 3) });
}

function linearizeRelative(constraint: RelativeConstraint, poses: readonly Pose[]): LinearConstraint {
  const { nodes, firstFromSecond, whitener } = constraint;
  const motion = se3.between(poses[nodes[0]], poses[nodes[1]]);
  const mismatch = se3.between(firstFromSecond, motion);
  const turn = so3.log(mismatch.rotation);
  const byLog = so3.rightJacobianInverse(turn);
  const unmeasure = so3.toMatrix(so3.inverse(firstFromSecond.rotation));
  const [byFirst, bySecond] = [new Float64Array(36), new Float64Array(36)];
  dense.setBlock(byFirst, 6, 0, 0, mat3.multiply(byLog, so3.toMatrix(so3.inverse(motion.rotation))), -1);
  dense.setBlock(byFirst, 6, 3, 0, mat3.multiply(unmeasure, mat3.skew(motion.translation)));
  dense.setBlock(byFirst, 6, 3, 3, unmeasure, -1);
  dense.setBlock(bySecond, 6, 0, 0, byLog);
  dense.setBlock(bySecond, 6, 3, 3, so3.toMatrix(mismatch.rotation));
  const rows = whitener.length / 6;
  return {
    residual: dense.multiply(whitener, Float64Array.of(...turn, ...mismatch.translation), rows, 6, 1),
    jacobians: [dense.multiply(whitener, byFirst, rows, 6, 6), dense.multiply(whitener, bySecond, rows, 6, 6)],
  };
}

/** Along the world's axes, with its derivative by the pose's turn or by its move. */
function absoluteError(kind: AbsoluteConstraint["kind"], pose: Pose, measured: Pose): [Vec3, Mat3] {
  if (kind === "position") return [vec3.sub(pose.translation, measured.translation), so3.toMatrix(pose.rotation)];
  const turn = so3.log(so3.multiply(pose.rotation, so3.inverse(measured.rotation)));
  return [turn, mat3.multiply(so3.rightJacobianInverse(turn), so3.toMatrix(measured.rotation))];
}

function linearizeAbsolute(constraint: AbsoluteConstraint, poses: readonly Pose[]): LinearConstraint {
  const { kind, nodes, measured, whiteners, persistence } = constraint;
  const fresh = 1 / Math.sqrt(1 - persistence * persistence);
  const residual = new Float64Array(3);
  const jacobians = nodes.map((node, i) => {
    const factor = nodes.length === 1 ? 1 : i === 0 ? -persistence * fresh : fresh;
    const [error, derivative] = absoluteError(kind, poses[node], measured[i]);
    const jacobian = new Float64Array(18);
    dense.addInPlace(residual, mat3.apply(whiteners[i], error), factor);
    dense.setBlock(jacobian, 6, 0, kind === "position" ? 3 : 0, mat3.multiply(whiteners[i], derivative), factor);
    return jacobian;
  });
  return { residual, jacobians };
}

export function linearizeConstraint(constraint: Constraint, poses: readonly Pose[]): LinearConstraint {
  return constraint.kind === "relative" ? linearizeRelative(constraint, poses) : linearizeAbsolute(constraint, poses);
}
