// The solved drive at any time. The IMU carries a state to the times after it, and what is then missing at the next state is
// spread over the way, so that the track has no step at a state.
import {
  type ImuBias,
  type ImuDelta,
  imuSamples,
  integrate,
  NO_DELTA,
  positionOf,
  propagate,
  type State,
  velocityOf,
} from "@fleetpose/estimation";
import { type Quat, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { Frame } from "../frame.ts";
import { type FramePose, withFrameError, withHeadingDoubt } from "../frame-pose.ts";
import { biasAt } from "../sensors/imu/readings.ts";
import { gravityAt, type Surroundings } from "../track.ts";
import { COVARIANCE, FRAME_SIGMA, INERTIAL, STANDING, TIME } from "./drive-states.ts";
import { type Drive, READ_AHEAD } from "./forward-pass.ts";

/** Seconds of samples that are kept from before a state. */
const IMU_MARGIN = 2;

interface Motion {
  readonly rotation: Quat;
  readonly position: Vec3;
  readonly velocity: Vec3;
}

function motionOf(state: State): Motion {
  return { rotation: state.rotation, position: positionOf(state), velocity: velocityOf(state) };
}

/** The way from one state to the next. It is to be asked in the order of time. */
class Interval {
  readonly position: number;
  readonly #around: Surroundings;
  readonly #state: State;
  readonly #times: readonly [number, number];
  /** Null where the IMU has no say. */
  readonly #bias: ImuBias | null;
  readonly #missing: { readonly turn: Vec3; readonly move: Vec3; readonly velocity: Vec3 };
  #reached: { time: number; delta: ImuDelta };

  constructor({ states }: Drive, around: Surroundings, position: number) {
    const next = Math.min(position + 1, states.length - 1);
    const [from, to] = [states.timeAt(position), states.timeAt(next)];
    this.position = position;
    this.#around = around;
    this.#state = states.at(position);
    this.#times = [from, to];
    this.#reached = { time: from, delta: NO_DELTA };
    const isMeasured = next > position && states.facts.get(next, INERTIAL) && !states.facts.get(position, STANDING);
    this.#bias = isMeasured ? biasAt(around, this.#state, imuSamples.meanReading(around.samples, from, to).rate) : null;
    const [carried, end] = [this.#carry(to), motionOf(states.at(next))];
    this.#reached = { time: from, delta: NO_DELTA };
    this.#missing = {
      turn: so3.log(so3.between(carried.rotation, end.rotation)),
      move: vec3.sub(end.position, carried.position),
      velocity: vec3.sub(end.velocity, carried.velocity),
    };
  }

  shareAt(time: number): number {
    const [from, to] = this.#times;
    return to > from ? (time - from) / (to - from) : 0;
  }

  motionAt(time: number): Motion {
    const share = this.shareAt(time);
    const { rotation, position, velocity } = this.#carry(time);
    return {
      rotation: so3.multiply(rotation, so3.exp(vec3.scale(this.#missing.turn, share))),
      position: vec3.addScaled(position, this.#missing.move, share),
      velocity: vec3.addScaled(velocity, this.#missing.velocity, share),
    };
  }

  #carry(time: number): Motion {
    if (!this.#bias) return motionOf(this.#state);
    const { samples, gravity } = this.#around;
    this.#reached = { time, delta: integrate(samples, this.#reached.time, time, this.#bias, this.#reached.delta) };
    return propagate(this.#state, this.#reached.delta, gravity);
  }
}

export interface BetweenStates {
  readonly pose: FramePose;
  /** The states on either side, and the share of the way from the first to the second. */
  readonly ends: readonly number[];
  readonly share: number;
  /** A column of the states' facts, at that share. */
  fact(column: number): number;
}

/** One walk through the drive, in the order of time. */
export class IntervalWalk {
  readonly around: Surroundings & { gravity: Vec3 };
  readonly #drive: Drive;
  #interval: Interval | null = null;

  constructor(drive: Drive) {
    const { rig, model, basis, world } = drive;
    this.around = { rig, model, basis, world, samples: [], gravity: vec3.ZERO };
    this.#drive = drive;
  }

  /** Each frame, once the samples after it have been taken. */
  *readAhead(frames: Iterable<Frame>): Generator<Frame> {
    const waiting: Frame[] = [];
    for (const frame of frames) {
      for (const value of frame.imu) this.around.samples.push(value);
      waiting.push(frame);
      while (frame.time - waiting[0].time >= 2 * READ_AHEAD) yield waiting.shift() as Frame;
    }
    yield* waiting;
  }

  at(stateTime: number): BetweenStates {
    const { states, basis, rig } = this.#drive;
    const interval = this.#intervalAt(stateTime);
    const { rotation, position: translation, velocity } = interval.motionAt(stateTime);
    const share = Math.min(Math.max(interval.shareAt(stateTime), 0), 1);
    const ends = [interval.position, Math.min(interval.position + 1, states.length - 1)];
    const [before, after] = ends.map((position) => states.facts.row(position));
    const fact = (column: number): number => before[column] + share * (after[column] - before[column]);
    const covariance: number[] = [];
    for (let i = 0; i < 36; i++) covariance.push(fact(COVARIANCE + i));
    const pose = withHeadingDoubt({ worldFromBody: { rotation, translation }, velocity, covariance }, basis, rig);
    return { pose: withFrameError(pose, fact(FRAME_SIGMA)), ends, share, fact };
  }

  #intervalAt(stateTime: number): Interval {
    const { states, world } = this.#drive;
    const position = Math.max(Math.min(states.facts.lastUpTo(TIME, stateTime), states.length - 2), 0);
    if (this.#interval?.position !== position) {
      imuSamples.dropBefore(this.around.samples, states.timeAt(position) - IMU_MARGIN);
      this.around.gravity = gravityAt(world, positionOf(states.at(position)));
      this.#interval = new Interval(this.#drive, this.around, position);
    }
    return this.#interval;
  }
}
