import { dense, type Pose, type Quat, so3, type Vec3, vec3 } from "@fleetpose/geometry";

// Where the parts that every state has lie in its tangent vector. Attitude is perturbed on the right.
export const ATTITUDE = 0;
export const POSITION = 3;
export const VELOCITY = 6;
export const MOTION_SIZE = 9;

/** A point of SO(3) × Rⁿ. `values` is indexed like the tangent vector, so its first three entries are unused. */
export interface State {
  /** World from body. */
  readonly rotation: Quat;
  readonly values: Float64Array;
}

export function makeState(size: number, worldFromBody: Pose, velocity: Vec3): State {
  const values = new Float64Array(size);
  values.set(worldFromBody.translation, POSITION);
  values.set(velocity, VELOCITY);
  return { rotation: worldFromBody.rotation, values };
}

export function positionOf({ values }: State): Vec3 {
  return vec3.at(values, POSITION);
}

export function velocityOf({ values }: State): Vec3 {
  return vec3.at(values, VELOCITY);
}

export function poseOf(state: State): Pose {
  return { rotation: state.rotation, translation: positionOf(state) };
}

/** state ⊕ delta. The values are transient. */
export function retract(state: State, delta: ArrayLike<number>): State {
  const values = dense.transientCopy(state.values);
  for (let i = POSITION; i < values.length; i++) values[i] += delta[i];
  return { rotation: so3.multiply(state.rotation, so3.exp(vec3.at(delta, ATTITUDE))), values };
}

/** to ⊖ from */
export function difference(from: State, to: State): Float64Array {
  const delta = dense.transientCopy(to.values);
  for (let i = POSITION; i < delta.length; i++) delta[i] -= from.values[i];
  delta.set(so3.log(so3.between(from.rotation, to.rotation)), ATTITUDE);
  return delta;
}
