// How well the IMU's readings describe the motion that the receiver or the sweeps saw. Each can be asked about any reading of
// the IMU's axes. The sigmas are generous: they cover clocks, lever arms and mounts that fusion has yet to estimate.
import { STANDARD_GRAVITY } from "@fleetpose/geodesy";
import { DEGREE, type Mat3, mat3, se3, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { Rig } from "@fleetpose/messages";
import type { ImuAxes } from "./gyro-bias.ts";
import {
  CLOCK_DOUBT,
  changeAt,
  horizontal,
  isSeconded,
  receiverLegs,
  type Span,
  tickLegs,
  turnRateOver,
} from "./legs.ts";
import type { Readings } from "./readings.ts";
import { overlay, type Piece, piecesOf, reckon, tiltDriftOf } from "./reckoning.ts";
import { Trend } from "./trend.ts";

/** Seconds: of a leg, and of all legs. */
export const [LEG, WINDOW] = [0.5, 6];
export const LEAST_LEGS = 4;
/** m/s of a velocity, metres of a lever arm and of an antenna's way from the axle, and m/s² of gravity. */
const VELOCITY_DOUBT = 0.04;
const ARM_DOUBT = 0.7;
const AXLE_DOUBT = 1.5;
const GRAVITY_DOUBT = 0.45;
/** A course counts above this speed in m/s and this many of its sigmas. A vehicle points along it within this angle. */
const [COURSE_SPEED, COURSE_SIGMAS, SLIP] = [2, 6, 1 * DEGREE];
/** rad/s: a gyro's bias, and the noise of the sweeps' rate over a leg. The share of a signal that a mount may put on other axes. */
const [GYRO_BIAS, SWEEP_RATE, MOUNT_DOUBT] = [0.5 * DEGREE, 0.004, 0.12];

/** Misfits up to which readings fit, and from which they are wrong beyond doubt. */
export const [FITS, GROSS] = [1.2, 25];
/** The misfit of sound sensors, under sigmas so generous. */
const USUAL = 0.3;

export interface Testimony {
  /** χ² for each degree of freedom, of each quantity that could be compared. */
  readonly misfits: Readonly<Partial<Record<"velocity" | "turn" | "gravity", number>>>;
  /** The direction of travel in the body, if that shows. */
  readonly forward: Vec3 | null;
}

export interface ReceiverTestimony extends Testimony {
  /** The attitude at the span's end, in east, north and up, and the sigma of its heading. */
  readonly localFromBody: Mat3;
  readonly headingSigma: number;
}

export interface Witness<Answer extends Testimony = Testimony> extends Span {
  /** Radians through which it saw the vehicle turn. */
  readonly turned: number;
  test(axes: ImuAxes): Answer;
}

export interface ReceiverWitness extends Witness<ReceiverTestimony> {
  /** Whether its positions and its velocities tell the same. */
  readonly isSeconded: boolean;
  readonly isFixed: boolean;
}

/** The courses of the last legs in a row that have one, with their sigmas. */
function coursesOf(
  velocities: readonly { value: Vec3; sigma: number }[],
  rates: readonly number[],
): { angles: number[]; sigmas: number[] } {
  const [angles, sigmas]: number[][] = [[], []];
  for (let i = velocities.length - 1; i >= 0; i--) {
    const { value, sigma } = velocities[i];
    const speed = horizontal(value);
    if (speed < Math.max(COURSE_SPEED, COURSE_SIGMAS * sigma)) break;
    const angle = Math.atan2(value[1], value[0]);
    angles.unshift(angles.length > 0 ? angles[0] + so3.wrapAngle(angle - angles[0]) : angle);
    sigmas.unshift(Math.hypot(sigma / speed, SLIP, (CLOCK_DOUBT + AXLE_DOUBT / speed) * rates[i]));
  }
  return { angles, sigmas };
}

/** `imu` holds the readings that are tested. */
export function receiverWitness(rig: Rig, imu: Readings, passed: Readings): ReceiverWitness | null {
  const legs = receiverLegs(passed, passed.velocities, LEG, WINDOW);
  const pieces = legs.length >= LEAST_LEGS ? piecesOf(imu, legs) : null;
  if (!pieces) return null;
  const agreeing = legs.filter((_, i) => isSeconded(legs, i)).length;
  const isFixed = legs.every((leg) => leg.isFixed);
  // One fix that is off spoils two legs.
  const isToldBetter = !isFixed && legs.every(({ told }) => told) && agreeing >= legs.length / 2;
  const velocities = legs.map(({ moved, told }) => (isToldBetter && told ? told : moved));
  const values = velocities.map(({ value }): Vec3 => [value[0], value[1], 0]);
  const rates = legs.map((leg) => turnRateOver(imu.ticks, leg));
  const sigmas = velocities.map(({ sigma }, i) =>
    Math.hypot(sigma, VELOCITY_DOUBT, (CLOCK_DOUBT / 2) * changeAt(legs, values, i), ARM_DOUBT * rates[i]),
  );
  const trend = new Trend(legs, sigmas, 2, tiltDriftOf(imu));
  const [east, north] = [0, 1].map((axis) => trend.remove(values.map((value) => value[axis])));
  const courses = coursesOf(rig.platform === "wheeled" ? velocities : [], rates);
  const first = legs.length - courses.angles.length;
  const turning = courses.angles.length >= 3 ? new Trend(legs.slice(first), courses.sigmas, 1, GYRO_BIAS) : null;
  const [from, to, last] = [legs[0].from, legs[legs.length - 1].to, values[values.length - 1]];
  const gravity = Math.hypot(STANDARD_GRAVITY, vec3.distance(last, values[0]) / (to - from));
  return {
    from,
    to,
    isSeconded: agreeing === legs.length,
    isFixed,
    turned: turning ? Math.max(...courses.angles) - Math.min(...courses.angles) : 0,
    test(axes): ReceiverTestimony {
      const reckoned = reckon(pieces, imu.bias, axes, rig.gnss[0].leverArm);
      const { misfit, angle, sigma } = overlay(trend, reckoned, east, north);
      const apart = courses.angles.map((course, i) => course - reckoned.yaw[first + i]);
      const turn = turning ? turning.misfit(apart) / turning.freedom : undefined;
      const localFromBody = mat3.multiply(so3.toMatrix(so3.exp([0, 0, angle])), reckoned.levelFromBody);
      const isClear = sigma < 0.3 && horizontal(last) > 1;
      return {
        misfits: { velocity: misfit, turn, gravity: ((reckoned.force - gravity) / GRAVITY_DOUBT) ** 2 },
        forward: isClear ? mat3.apply(mat3.transpose(localFromBody), vec3.normalize(last)) : null,
        localFromBody,
        headingSigma: sigma,
      };
    },
  };
}

/** The attitude in the middle of each piece, and each leg's mean rate and velocity, in the frame of the first sweep. */
function followSweeps(pieces: readonly (readonly Piece[])[]): {
  attitudes: Mat3[][];
  rates: Vec3[];
  velocities: Vec3[];
} {
  let pose = se3.IDENTITY;
  const [attitudes, rates, velocities]: [Mat3[][], Vec3[], Vec3[]] = [[], [], []];
  for (const own of pieces) {
    const start = pose.translation;
    const seconds = own.reduce((sum, { duration }) => sum + duration, 0);
    let turn = vec3.ZERO;
    const middles = own.map(({ tick: { sweep } }) => {
      const angles = so3.log(sweep?.rotation ?? so3.IDENTITY);
      const middle = so3.multiply(pose.rotation, so3.exp(vec3.scale(angles, 0.5)));
      [pose, turn] = [se3.compose(pose, sweep ?? se3.IDENTITY), vec3.add(turn, angles)];
      return so3.toMatrix(middle);
    });
    attitudes.push(middles);
    rates.push(vec3.scale(turn, 1 / seconds));
    velocities.push(vec3.scale(vec3.sub(pose.translation, start), 1 / seconds));
  }
  return { attitudes, rates, velocities };
}

function misfitOf(trend: Trend, a: readonly Vec3[], b: readonly Vec3[]): number {
  const along = (axis: number): number => trend.misfit(a.map((vector, i) => vector[axis] - b[i][axis]));
  return (along(0) + along(1) + along(2)) / (3 * trend.freedom);
}

/** Of the IMU and the sweeps in the same readings. */
export function sweepWitness(readings: Readings): Witness | null {
  const legs = tickLegs(readings.ticks, ({ imu, sweep }) => imu && sweep, LEG, WINDOW);
  const pieces = legs.length >= LEAST_LEGS ? piecesOf(readings, legs) : null;
  if (!pieces) return null;
  const { attitudes, rates, velocities } = followSweeps(pieces);
  const sigmasOf = (values: readonly Vec3[], noise: number, byRate: number): number[] =>
    legs.map((_, i) => Math.hypot(noise, (CLOCK_DOUBT / 2) * changeAt(legs, values, i), byRate * vec3.norm(rates[i])));
  const turning = new Trend(legs, sigmasOf(rates, SWEEP_RATE, MOUNT_DOUBT), 0, GYRO_BIAS);
  const moving = new Trend(legs, sigmasOf(velocities, VELOCITY_DOUBT, AXLE_DOUBT), 2, tiltDriftOf(readings));
  const sensed = pieces.map((own, i) =>
    own.reduce(
      (sum, { rate, duration }) => vec3.addScaled(sum, rate, duration / (legs[i].to - legs[i].from)),
      vec3.ZERO,
    ),
  );
  const step = pieces[pieces.length - 1][0].tick;
  const way = step.sweep?.translation ?? vec3.ZERO;
  return {
    from: legs[0].from,
    to: legs[legs.length - 1].to,
    turned: vec3.norm(rates.reduce(vec3.add)) * LEG,
    test({ gyro, accel }): Testimony {
      let velocity = vec3.ZERO;
      const felt = pieces.map((own, i) =>
        own.reduce((mean, { force, duration }, k) => {
          const gain = vec3.scale(mat3.apply(attitudes[i][k], mat3.apply(accel, force)), duration);
          velocity = vec3.add(velocity, gain);
          return vec3.addScaled(mean, vec3.addScaled(velocity, gain, -0.5), duration / (legs[i].to - legs[i].from));
        }, vec3.ZERO),
      );
      const turned = sensed.map((rate) => mat3.apply(gyro, rate));
      return {
        misfits: { turn: misfitOf(turning, turned, rates), velocity: misfitOf(moving, felt, velocities) },
        forward: vec3.norm(way) > step.to - step.from ? vec3.normalize(way) : null,
      };
    },
  };
}

/** The worst of a testimony's misfits. */
export function worstOf({ misfits: { velocity = 0, turn = 0, gravity = 0 } }: Testimony): number {
  return Math.max(velocity, turn, gravity);
}

/** About twice the negative log-likelihood of one observation, under noise whose size is itself in doubt. */
export function costOf({ misfits: { velocity = 0, turn = 0, gravity = 0 } }: Testimony): number {
  return Math.log((USUAL + velocity) * (USUAL + turn) * (1 + gravity));
}
