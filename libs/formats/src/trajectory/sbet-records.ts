// Writes Applanix's SBET, and the smrmsg that states its accuracy. Both are records of little-endian doubles.
import type { Geodetic } from "@fleetpose/geodesy";
import { DEGREE, type Mat3, mat3, type Quat, type Vec3, vec3 } from "@fleetpose/geometry";
import { anglesOf, COMPASS_RADIANS } from "./attitude-angles.ts";

const ARC_MINUTE = DEGREE / 60;

/** Local means east, north and up at the place, and the body's axes are forward, left and up. */
export interface NavigationState {
  readonly secondOfWeek: number;
  readonly place: Geodetic;
  readonly localFromBody: Quat;
  /** Local. */
  readonly velocity: Vec3;
  /** In the body frame, without gravity. */
  readonly acceleration: Vec3;
  readonly rate: Vec3;
  /** Local. */
  readonly positionSigma: Vec3;
  readonly velocitySigma: Vec3;
  /** Of a turn about the local axes. */
  readonly attitudeCovariance: Mat3;
}

function record(values: readonly number[]): Buffer {
  const bytes = Buffer.allocUnsafe(8 * values.length);
  for (const [i, value] of values.entries()) bytes.writeDoubleLE(value, 8 * i);
  return bytes;
}

/** The file's body axes. */
export function forwardRightDown([forward, left, up]: Vec3): Vec3 {
  return [forward, -left, -up];
}

/** The wander angle is zero, so the heading is the true one, and the velocities are north, west and up. */
export function sbetRecord(state: NavigationState): Buffer {
  const { secondOfWeek, place, localFromBody, velocity, acceleration, rate } = state;
  return record([
    secondOfWeek,
    ...[place.latitude, place.longitude, place.height],
    ...[velocity[1], -velocity[0], velocity[2]],
    ...anglesOf(localFromBody, [0, 0, Math.PI], COMPASS_RADIANS),
    0,
    ...forwardRightDown(acceleration),
    ...forwardRightDown(rate),
  ]);
}

/** North, east and down for the position and the velocity; then roll, pitch and heading in minutes of arc. */
export function smrmsgRecord(state: NavigationState): Buffer {
  const { secondOfWeek, localFromBody, positionSigma, velocitySigma, attitudeCovariance } = state;
  const [, , heading] = anglesOf(localFromBody, [0, 0, 0], COMPASS_RADIANS);
  const [sin, cos] = [Math.sin(heading), Math.cos(heading)];
  const axes: Vec3[] = [
    [sin, cos, 0],
    [cos, -sin, 0],
    [0, 0, 1],
  ];
  return record([
    secondOfWeek,
    ...[positionSigma, velocitySigma].flatMap(([east, north, up]) => [north, east, up]),
    ...axes.map((axis) => Math.sqrt(Math.max(vec3.dot(axis, mat3.apply(attitudeCovariance, axis)), 0)) / ARC_MINUTE),
  ]);
}
