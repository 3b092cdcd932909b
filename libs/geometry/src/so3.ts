import type { Mat3 } from "./mat3.ts";
import * as mat3 from "./mat3.ts";
import type { Vec3 } from "./vec3.ts";
import * as vec3 from "./vec3.ts";

/** A Hamilton unit quaternion, x y z w. */
export type Quat = readonly [number, number, number, number];

export const IDENTITY: Quat = [0, 0, 0, 1];

/** Below this angle, in radians, the closed forms lose digits and their series take over. */
const SMALL_ANGLE = 1e-4;

export function normalize(q: Quat): Quat {
  const inverse = 1 / Math.sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3]);
  return [q[0] * inverse, q[1] * inverse, q[2] * inverse, q[3] * inverse];
}

/** a·b, renormalised, so that rotations which are fed back never leave SO(3). */
export function multiply(a: Quat, b: Quat): Quat {
  return normalize([
    a[3] * b[0] + a[0] * b[3] + a[1] * b[2] - a[2] * b[1],
    a[3] * b[1] - a[0] * b[2] + a[1] * b[3] + a[2] * b[0],
    a[3] * b[2] + a[0] * b[1] - a[1] * b[0] + a[2] * b[3],
    a[3] * b[3] - a[0] * b[0] - a[1] * b[1] - a[2] * b[2],
  ]);
}

export function inverse(q: Quat): Quat {
  return [-q[0], -q[1], -q[2], q[3]];
}

/** a⁻¹·b */
export function between(a: Quat, b: Quat): Quat {
  return multiply(inverse(a), b);
}

export function rotate(q: Quat, v: Vec3): Vec3 {
  const x = 2 * (q[1] * v[2] - q[2] * v[1]);
  const y = 2 * (q[2] * v[0] - q[0] * v[2]);
  const z = 2 * (q[0] * v[1] - q[1] * v[0]);
  return [
    v[0] + q[3] * x + q[1] * z - q[2] * y,
    v[1] + q[3] * y + q[2] * x - q[0] * z,
    v[2] + q[3] * z + q[0] * y - q[1] * x,
  ];
}

/** q⁻¹·v */
export function unrotate(q: Quat, v: Vec3): Vec3 {
  return rotate(inverse(q), v);
}

export function exp(rotationVector: Vec3): Quat {
  const angle = vec3.norm(rotationVector);
  const factor = angle < SMALL_ANGLE ? 0.5 - (angle * angle) / 48 : Math.sin(angle / 2) / angle;
  return [rotationVector[0] * factor, rotationVector[1] * factor, rotationVector[2] * factor, Math.cos(angle / 2)];
}

/** The rotation vector, at most π long. */
export function log(q: Quat): Vec3 {
  const sine = Math.sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2]);
  const length = sine < 1e-9 ? 2 : (2 * Math.atan2(sine, Math.abs(q[3]))) / sine;
  const factor = q[3] < 0 ? -length : length;
  return [q[0] * factor, q[1] * factor, q[2] * factor];
}

export function angle(q: Quat): number {
  return vec3.norm(log(q));
}

/** Along the shorter arc; a fraction outside 0 to 1 extrapolates. */
export function slerp(a: Quat, b: Quat, fraction: number): Quat {
  return multiply(a, exp(vec3.scale(log(between(a, b)), fraction)));
}

export function toMatrix(q: Quat): Mat3 {
  const [x, y, z, w] = q;
  // biome-ignore format: one row a line
  return [
    1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w),
    2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w),
    2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y),
  ];
}

/** Starts from the quaternion's largest component, which keeps every branch well conditioned. */
export function fromMatrix(m: Mat3): Quat {
  const trace = mat3.trace(m);
  const largest = Math.max(trace, m[0], m[4], m[8]);
  if (largest === trace) return normalize([m[7] - m[5], m[2] - m[6], m[3] - m[1], 1 + trace]);
  if (largest === m[0]) return normalize([1 + 2 * m[0] - trace, m[1] + m[3], m[2] + m[6], m[7] - m[5]]);
  if (largest === m[4]) return normalize([m[1] + m[3], 1 + 2 * m[4] - trace, m[5] + m[7], m[2] - m[6]]);
  return normalize([m[2] + m[6], m[5] + m[7], 1 + 2 * m[8] - trace, m[3] - m[1]]);
}

/** Rz(yaw)·Ry(pitch)·Rx(roll) */
export function fromRollPitchYaw(roll: number, pitch: number, yaw: number): Quat {
  return multiply(multiply(exp([0, 0, yaw]), exp([0, pitch, 0])), exp([roll, 0, 0]));
}

export function toRollPitchYaw(q: Quat): Vec3 {
  const m = toMatrix(q);
  return [Math.atan2(m[7], m[8]), Math.atan2(-m[6], Math.hypot(m[7], m[8])), Math.atan2(m[3], m[0])];
}

/** The smallest rotation that turns the direction of `from` into that of `to`. */
export function fromTwoVectors(from: Vec3, to: Vec3): Quat {
  const a = vec3.normalize(from);
  const b = vec3.normalize(to);
  const w = 1 + vec3.dot(a, b);
  return w < 1e-12 ? [...vec3.perpendiculars(a)[0], 0] : normalize([...vec3.cross(a, b), w]);
}

/** I + first·[φ]× + second·[φ]×² */
function skewPolynomial(phi: Vec3, first: number, second: number): Mat3 {
  const skew = mat3.skew(phi);
  return mat3.addScaled(mat3.addScaled(mat3.IDENTITY, skew, first), mat3.multiply(skew, skew), second);
}

/** Jr(φ), with Exp(φ + δ) ≈ Exp(φ)·Exp(Jr·δ). The left Jacobian is Jr(−φ). */
export function rightJacobian(phi: Vec3): Mat3 {
  const angle = vec3.norm(phi);
  if (angle < SMALL_ANGLE) return skewPolynomial(phi, -0.5, 1 / 6);
  const halfSine = Math.sin(angle / 2) / angle;
  return skewPolynomial(phi, -2 * halfSine * halfSine, (angle - Math.sin(angle)) / (angle * angle * angle));
}

export function rightJacobianInverse(phi: Vec3): Mat3 {
  const angle = vec3.norm(phi);
  if (angle < SMALL_ANGLE) return skewPolynomial(phi, 0.5, 1 / 12);
  return skewPolynomial(phi, 0.5, 1 / (angle * angle) - 1 / (2 * angle * Math.tan(angle / 2)));
}

/** The same angle, between −π and π. */
export function wrapAngle(radians: number): number {
  return radians - 2 * Math.PI * Math.round(radians / (2 * Math.PI));
}
