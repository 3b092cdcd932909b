// Each decoder starts after the message's header.
import { DEGREE, type Mat3, mat3, type Pose, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import { type FixQuality, type GnssSolution, makeGnssSolution } from "@fleetpose/messages";
import type { Wire } from "./wire.ts";

export function decodeImu(wire: Wire): { accel: Vec3; gyro: Vec3 } {
  // The orientation, which is often not filled in, and its covariance.
  wire.float64s(13);
  const gyro = wire.vector();
  wire.float64s(9);
  return { accel: wire.vector(), gyro };
}

function matrixOf(values: readonly number[], stride: number): Mat3 {
  return mat3.fromRows(vec3.at(values, 0), vec3.at(values, stride), vec3.at(values, 2 * stride));
}

/** Drivers report DGPS and both kinds of RTK as "ground-based augmentation", so the covariance has to tell. */
function qualityOf(status: number, covariance: Mat3 | null): FixQuality {
  if (status < 2) return status === 0 ? "single" : "differential";
  const sigma = Math.sqrt(covariance?.[0] ?? Infinity);
  return sigma < 0.05 ? "rtk_fixed" : sigma < 0.5 ? "rtk_float" : "differential";
}

/** ROS 2 starts the status as -2, "unknown", and not every driver sets it. */
const STATUS_UNSET = 254;

export function decodeNavSatFix(wire: Wire): GnssSolution {
  const status = wire.uint8();
  wire.uint16();
  const [latitude, longitude, height] = wire.vector();
  const stated = matrixOf(wire.float64s(9), 3);
  const covariance = wire.uint8() !== 0 && stated[0] > 0 && stated.every(Number.isFinite) ? stated : null;
  if ((status > 127 && status !== STATUS_UNSET) || !Number.isFinite(latitude + longitude + height))
    return makeGnssSolution({ quality: "none" });
  const position = { latitude: latitude * DEGREE, longitude: longitude * DEGREE, height };
  return makeGnssSolution({
    quality: status === STATUS_UNSET ? "unknown" : qualityOf(status, covariance),
    position,
    covariance,
  });
}

function decodeTransform(wire: Wire): Pose {
  const [translation, rotation] = [wire.vector(), wire.quaternion()];
  return { translation, rotation: Math.hypot(...rotation) > 0.5 ? so3.normalize(rotation) : so3.IDENTITY };
}

export const POSE_TYPES = ["nav_msgs/Odometry", "geometry_msgs/PoseStamped", "geometry_msgs/PoseWithCovarianceStamped"];

export function decodePose(wire: Wire, type: string): Pose {
  if (type === "nav_msgs/Odometry") wire.frame();
  return decodeTransform(wire);
}

export const TWIST_TYPES = [
  "nav_msgs/Odometry",
  "geometry_msgs/TwistStamped",
  "geometry_msgs/TwistWithCovarianceStamped",
  "geometry_msgs/Twist",
];

export function decodeTwist(wire: Wire, type: string): { linear: Vec3; covariance: Mat3 | null } {
  if (type === "nav_msgs/Odometry") {
    decodePose(wire, type);
    wire.float64s(36);
  }
  const linear = wire.vector();
  wire.vector();
  const covariance = /Odometry|WithCovariance/.test(type) ? matrixOf(wire.float64s(36), 6) : null;
  return { linear, covariance: covariance && covariance[0] > 0 ? covariance : null };
}

export interface Link {
  readonly parent: string;
  readonly child: string;
  readonly parentFromChild: Pose;
}

/** A TFMessage has no header of its own. */
export function decodeLinks(wire: Wire): Link[] {
  return Array.from({ length: wire.length(72) }, () => ({
    parent: wire.header().frame,
    child: wire.frame(),
    parentFromChild: decodeTransform(wire),
  }));
}
