export * as dense from "./dense.ts";
export { type Eigensystem, symmetricEigen } from "./eigen.ts";
export type { Mat3 } from "./mat3.ts";
export * as mat3 from "./mat3.ts";
export type { Pose, Twist } from "./se3.ts";
export * as se3 from "./se3.ts";
export type { Quat } from "./so3.ts";
export * as so3 from "./so3.ts";
export { PoseSpline } from "./spline.ts";
export type { Vec3 } from "./vec3.ts";
export * as vec3 from "./vec3.ts";

/** One degree, in radians. */
export const DEGREE: number = Math.PI / 180;
