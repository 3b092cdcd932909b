// Predicts with no IMU, by carrying the last motion on along SE(3). The motion is taken between the middles of two sweeps:
// a wrong deskew moves a sweep's ends in opposite ways and leaves its middle in place, so the error does not feed back.
import { type Pose, se3, type Twist, vec3 } from "@fleetpose/geometry";
import { type Prediction, pathTimes } from "./motion-model.ts";

/** How hard a vehicle changes its motion: rad/s² and m/s². */
const ANGULAR_ACCELERATION = 2;
const ACCELERATION = 5;
/** Seconds. The motion of a moment ago says nothing about a later time. */
const LONGEST_EXTRAPOLATION = 2;

export interface ConstantVelocity {
  /** The middle of the last sweep, and the pose then. */
  time: number;
  mapFromBody: Pose;
  twist: Twist;
}

export function createConstantVelocity(time: number, mapFromBody: Pose, twist?: Twist): ConstantVelocity {
  return { time, mapFromBody, twist: twist ?? { angular: vec3.ZERO, linear: vec3.ZERO } };
}

export function coastTo(model: ConstantVelocity, time: number): Pose {
  return se3.compose(model.mapFromBody, se3.exp(model.twist, Math.min(time - model.time, LONGEST_EXTRAPOLATION)));
}

export function predictCoasting(model: ConstantVelocity, end: number): Prediction {
  const reach = 0.5 * (end - model.time) ** 2;
  const covariance = new Float64Array(36);
  for (let i = 0; i < 6; i++) covariance[7 * i] = ((i < 3 ? ANGULAR_ACCELERATION : ACCELERATION) * reach) ** 2 + 1e-6;
  return { mapFromBody: coastTo(model, end), covariance };
}

/** The body during a sweep, from its pose at the end. */
export function coastingPath({ twist }: ConstantVelocity, duration: number): Pose[] {
  return pathTimes(0, duration).map((time) => se3.exp(twist, time));
}

/** Learns the pose at the middle of a sweep. */
export function correctCoasting(model: ConstantVelocity, time: number, mapFromBody: Pose): void {
  const interval = time - model.time;
  if (interval > 1e-3) {
    const { angular, linear } = se3.log(se3.between(model.mapFromBody, mapFromBody));
    model.twist = { angular: vec3.scale(angular, 1 / interval), linear: vec3.scale(linear, 1 / interval) };
  }
  Object.assign(model, { time, mapFromBody });
}
