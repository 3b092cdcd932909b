// Each frame's pose from the solved states. The IMU carries a state to the frames after it, and what is then missing at the next
// state is spread over the way, so that the track has no step at a state.
import {
  clockSum,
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
import { dense, type Pose, type Quat, se3, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { PoseStatus } from "@fleetpose/messages";
import type { Frame } from "../frame.ts";
import { clockEntries, type SmoothedPose, withFrameError, withHeadingDoubt } from "../frame-pose.ts";
import { propagationFrom } from "../propagation.ts";
import { biasAt, LONGEST_IMU_GAP } from "../sensors/imu/readings.ts";
import { firstOf } from "../sensors/index.ts";
import { GAP, gravityAt, type Surroundings } from "../track.ts";
import { CLOCK_VARIANCES, COVARIANCE, FRAME_SIGMA, INERTIAL, PLACED, STANDING, TIME } from "./drive-states.ts";
import { type Drive, READ_AHEAD } from "./forward-pass.ts";

/** Seconds before a measurement of the place in which it already counts for the status. */
const FORESIGHT = 1;
/** Seconds of samples that are kept from before a frame. */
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
export class Interval {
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

/** The frames before a first match with a map are placed by it too. */
function fillFrameSigmas({ states }: Drive): void {
  for (let position = states.length - 1, later = 0; position >= 0; position--) {
    const facts = states.facts.row(position);
    if (Number.isNaN(facts[FRAME_SIGMA])) facts[FRAME_SIGMA] = later;
    later = facts[FRAME_SIGMA];
  }
}

function statusAt({ basis, states: { facts } }: Drive, time: number): PoseStatus {
  if (basis.alignment !== "aligned") return basis.alignment;
  for (let k = facts.lastUpTo(TIME, time + FORESIGHT); k >= 0 && time - facts.get(k, TIME) < GAP; k--)
    if (facts.get(k, PLACED)) return "tracking";
  return "coasting";
}

/** With a sensor that sweeps, each frame has a state. */
function bodyFromSweepAt(drive: Drive, around: Surroundings, { index, time }: Frame, worldFromBody: Pose): Pose {
  const { rig, model, states, live } = drive;
  const sweepFrame = firstOf((sensor) => (sensor.needsEveryFrame?.(rig) ? sensor.sweepFrame : null));
  const position = index - live.firstIndex;
  if (!sweepFrame || imuSamples.longestGap(around.samples, time - 0.01, time) > LONGEST_IMU_GAP) return se3.IDENTITY;
  const [state, clocks] = [states.at(position), sweepFrame.clocks(model)];
  const node = { time, standing: states.facts.get(position, STANDING) === 1, motion: null };
  const propagation = propagationFrom(around, node, state, { time, clocks, stateTime: time + clockSum(state, clocks) });
  return se3.between(worldFromBody, sweepFrame.pose(around, state, propagation));
}

function poseOf(drive: Drive, around: Surroundings, interval: Interval, frame: Frame, stateTime: number): SmoothedPose {
  const { states, basis, model, rig } = drive;
  const { rotation, position: translation, velocity } = interval.motionAt(stateTime);
  const worldFromBody = { rotation, translation };
  const share = Math.min(Math.max(interval.shareAt(stateTime), 0), 1);
  const positions = [interval.position, Math.min(interval.position + 1, states.length - 1)];
  const [before, after] = positions.map((position) => states.facts.row(position));
  const between = (column: number): number => before[column] + share * (after[column] - before[column]);
  const { values } = states.at(positions[Math.round(share)]);
  const clocks = clockEntries(model).map(({ sensor, index }, i) => ({
    sensor,
    offset: values[index],
    drift: values[index + 1],
    sigma: Math.sqrt(between(CLOCK_VARIANCES + i)),
  }));
  const covariance: number[] = [];
  for (let i = 0; i < 36; i++) covariance.push(between(COVARIANCE + i));
  const pose = withHeadingDoubt({ worldFromBody, velocity, covariance }, basis, rig);
  return {
    ...withFrameError(pose, between(FRAME_SIGMA)),
    index: frame.index,
    status: statusAt(drive, frame.time),
    origin: basis.origin,
    clocks,
    bodyFromSweep: dense.briefly(() => bodyFromSweepAt(drive, around, frame, worldFromBody)),
  };
}

/** Oldest first. */
export function* posesOf(drive: Drive, frames: Iterable<Frame>): Generator<SmoothedPose> {
  const { rig, model, basis, world, states } = drive;
  const around = { rig, model, basis, world, samples: [] as number[], gravity: vec3.ZERO };
  const waiting: Frame[] = [];
  let interval: Interval | null = null;
  fillFrameSigmas(drive);
  const next = (): SmoothedPose => {
    const frame = waiting.shift() as Frame;
    const stateTime = frame.time + clockSum(states.at(states.facts.lastUpTo(TIME, frame.time)), model.fromDriveClock);
    const position = Math.max(Math.min(states.facts.lastUpTo(TIME, stateTime), states.length - 2), 0);
    if (interval?.position !== position) {
      imuSamples.dropBefore(around.samples, states.timeAt(position) - IMU_MARGIN);
      around.gravity = gravityAt(world, positionOf(states.at(position)));
      interval = new Interval(drive, around, position);
    }
    return poseOf(drive, around, interval, frame, stateTime);
  };
  for (const frame of frames) {
    for (const value of frame.imu) around.samples.push(value);
    waiting.push(frame);
    while (frame.time - waiting[0].time >= 2 * READ_AHEAD) yield next();
  }
  while (waiting.length > 0) yield next();
}
