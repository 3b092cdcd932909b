// Dead reckoning over a few legs by the IMU alone, from rest, in a level frame whose heading is unknown.
import { STANDARD_GRAVITY } from "@fleetpose/geodesy";
import { dense, type Mat3, mat3, type Quat, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import { AS_GIVEN, type BiasMeter, type ImuAxes, levelBias } from "./gyro-bias.ts";
import type { Span } from "./legs.ts";
import type { Readings, Tick } from "./readings.ts";
import type { Trend } from "./trend.ts";

/** rad/s. */
const BIAS_DOUBT = 0.002;

/** m/s³: the sigma of the velocity's quadratic term. The bias that is taken off may itself be motion, as in the hand. */
export function tiltDriftOf({ bias }: Readings): number {
  return (STANDARD_GRAVITY / 2) * Math.hypot(BIAS_DOUBT, vec3.norm(levelBias(bias, AS_GIVEN)));
}

/** A tick, or the part of one that lies in a leg. */
export interface Piece {
  readonly tick: Tick;
  readonly duration: number;
  readonly force: Vec3;
  readonly rate: Vec3;
}

/** By leg. Null if the IMU has a gap. */
export function piecesOf({ ticks }: Readings, legs: readonly Span[]): Piece[][] | null {
  if (legs[0].from < ticks[0].from) return null;
  const pieces: Piece[][] = [];
  for (const { from, to } of legs) {
    const own: Piece[] = [];
    for (const tick of ticks) {
      const duration = Math.min(tick.to, to) - Math.max(tick.from, from);
      if (duration <= 0) continue;
      if (!tick.imu) return null;
      own.push({ tick, duration, force: tick.imu.force, rate: tick.imu.rate });
    }
    if (own.length === 0) return null;
    pieces.push(own);
  }
  return pieces;
}

export interface Reckoned {
  /** By leg: the mean velocity along two level axes, and the mean turn to the left since the start. */
  readonly x: number[];
  readonly y: number[];
  readonly yaw: number[];
  /** The size of the mean specific force. */
  readonly force: number;
  /** At the last leg's end. */
  readonly levelFromBody: Mat3;
}

/** Of the point at `leverArm`. Up is taken along the mean specific force. */
export function reckon(
  pieces: readonly (readonly Piece[])[],
  meter: BiasMeter,
  axes: ImuAxes,
  leverArm: Vec3,
): Reckoned {
  const { gyro, accel } = axes;
  const bias = levelBias(meter, axes);
  let rotation: Quat = so3.IDENTITY;
  let [velocity, turn, seconds] = [vec3.ZERO, vec3.ZERO, 0];
  const means = pieces.map((own) => {
    let [way, turns, length] = [vec3.scale(so3.rotate(rotation, leverArm), -1), vec3.ZERO, 0];
    for (const { duration, force, rate } of own) {
      const angles = vec3.scale(vec3.sub(mat3.apply(gyro, rate), bias), duration);
      const half = so3.exp(vec3.scale(angles, 0.5));
      const middle = so3.multiply(rotation, half);
      const gain = vec3.scale(so3.rotate(middle, mat3.apply(accel, force)), duration);
      const step = so3.rotate(middle, angles);
      way = vec3.addScaled(way, vec3.addScaled(velocity, gain, 0.5), duration);
      turns = vec3.addScaled(turns, vec3.addScaled(turn, step, 0.5), duration);
      [velocity, turn, rotation] = [vec3.add(velocity, gain), vec3.add(turn, step), so3.multiply(middle, half)];
      length += duration;
    }
    seconds += length;
    way = vec3.add(way, so3.rotate(rotation, leverArm));
    return { velocity: vec3.scale(way, 1 / length), turn: vec3.scale(turns, 1 / length) };
  });
  const up = vec3.norm(velocity) > 0 ? vec3.normalize(velocity) : ([0, 0, 1] as const);
  const [first] = vec3.perpendiculars(up);
  const second = vec3.cross(up, first);
  return {
    x: means.map((mean) => vec3.dot(mean.velocity, first)),
    y: means.map((mean) => vec3.dot(mean.velocity, second)),
    yaw: means.map((mean) => vec3.dot(mean.turn, up)),
    force: vec3.norm(velocity) / seconds,
    levelFromBody: mat3.multiply(mat3.fromRows(first, second, up), so3.toMatrix(rotation)),
  };
}

export interface Overlay {
  /** χ² for each degree of freedom. */
  readonly misfit: number;
  /** Radians from the reckoned axes to the measured ones, and the sigma of that. */
  readonly angle: number;
  readonly sigma: number;
}

/** Turns the reckoned velocities onto measured ones, whose trend has been removed. */
export function overlay(trend: Trend, reckoned: Reckoned, east: readonly number[], north: readonly number[]): Overlay {
  const [x, y] = [trend.remove(reckoned.x), trend.remove(reckoned.y)];
  const [along, across] = [dense.dot(x, east) + dense.dot(y, north), dense.dot(x, north) - dense.dot(y, east)];
  const squares = dense.dot(x, x) + dense.dot(y, y) + dense.dot(east, east) + dense.dot(north, north);
  const shared = Math.hypot(along, across);
  return {
    misfit: (squares - 2 * shared) / (2 * trend.freedom - 1),
    angle: Math.atan2(across, along),
    sigma: 1 / Math.sqrt(shared),
  };
}
