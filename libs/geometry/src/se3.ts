import * as mat3 from "./mat3.ts";
import type { Quat } from "./so3.ts";
import * as so3 from "./so3.ts";
import type { Vec3 } from "./vec3.ts";
import * as vec3 from "./vec3.ts";

/** A rigid transform. Name one for both its frames: `worldFromBody` takes body coordinates to world coordinates. */
export interface Pose {
  readonly rotation: Quat;
  readonly translation: Vec3;
}

/** An element of se(3): the constant body-frame rates that reach a pose in unit time. */
export interface Twist {
  readonly angular: Vec3;
  readonly linear: Vec3;
}

export const IDENTITY: Pose = { rotation: so3.IDENTITY, translation: vec3.ZERO };

export function apply(pose: Pose, point: Vec3): Vec3 {
  return vec3.add(so3.rotate(pose.rotation, point), pose.translation);
}

export function compose(aFromB: Pose, bFromC: Pose): Pose {
  return { rotation: so3.multiply(aFromB.rotation, bFromC.rotation), translation: apply(aFromB, bFromC.translation) };
}

export function inverse(pose: Pose): Pose {
  const rotation = so3.inverse(pose.rotation);
  return { rotation, translation: vec3.scale(so3.rotate(rotation, pose.translation), -1) };
}

/** aFromB */
export function between(worldFromA: Pose, worldFromB: Pose): Pose {
  return {
    rotation: so3.between(worldFromA.rotation, worldFromB.rotation),
    translation: so3.unrotate(worldFromA.rotation, vec3.sub(worldFromB.translation, worldFromA.translation)),
  };
}

/** The pose reached by following a twist for `duration`. */
export function exp(twist: Twist, duration: number = 1): Pose {
  const angular = vec3.scale(twist.angular, duration);
  const leftJacobian = so3.rightJacobian(vec3.scale(angular, -1));
  return { rotation: so3.exp(angular), translation: mat3.apply(leftJacobian, vec3.scale(twist.linear, duration)) };
}

export function log(pose: Pose): Twist {
  const angular = so3.log(pose.rotation);
  return { angular, linear: mat3.apply(so3.rightJacobianInverse(vec3.scale(angular, -1)), pose.translation) };
}

/** Linear in translation and spherical in rotation. */
export function interpolate(a: Pose, b: Pose, fraction: number): Pose {
  return {
    rotation: so3.slerp(a.rotation, b.rotation, fraction),
    translation: vec3.lerp(a.translation, b.translation, fraction),
  };
}
