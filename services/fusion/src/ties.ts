// Ties each new state to the one before: by the IMU where it has samples, and at constant velocity where it has none.
import {
  addNoise,
  deltaCovariance,
  type Factor,
  type ImuBlocks,
  type ImuNoise,
  imuSamples,
  MOTION_SIZE,
  POSITION,
  positionOf,
  predictSlowEntries,
  preintegrate,
  propagate,
  type State,
  VELOCITY,
  velocityOf,
} from "@fleetpose/estimation";
import { dense, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import { NO_SLACK, type Segment, type Slack, type WindowFrame } from "./segment.ts";
import { biasAt, earthRateInBody, LONGEST_IMU_GAP } from "./shifts.ts";
import { randomWalkOver } from "./state-model.ts";

/** Noise densities that no IMU is trusted to beat, unless the rig says so. */
const GYRO_FLOOR = 3e-5;
const ACCEL_FLOOR = 1e-3;
/** Seconds for which the last sample may be held, with an error that is lost in the noise. */
const NEGLIGIBLE_HOLD = 0.006;

/** Errors that grow with the signal, such as those of misaligned axes, as densities per unit of it. */
const GYRO_SIGNAL_NOISE = 1e-3;
const ACCEL_SIGNAL_NOISE = 1e-3;
/** Metres in a second's root. It keeps the ties from being so stiff that rounding swamps the rest. */
const POSITION_WALK = 3e-4;
/** m/s²/√Hz: how a vehicle accelerates, where that is not measured or its direction is unknown. */
const FREE_ACCELERATION = 1.5;
/** rad/s/√Hz */
const FREE_RATE = 0.15;

function noiseOf({ rig, state }: Segment, frame: WindowFrame, rate: Vec3, acceleration: Vec3): ImuNoise {
  const stated = (density: number | null | undefined, measured: Vec3, floor: number): Vec3 =>
    density ? vec3.scale([1, 1, 1], density ** 2) : vec3.addScaled(measured, [1, 1, 1], floor ** 2);
  const noise = {
    gyro: stated(rig.imu?.gyroNoise, frame.imuNoise.gyro, GYRO_FLOOR),
    accel: stated(rig.imu?.accelNoise, frame.imuNoise.accel, ACCEL_FLOOR),
  };
  const isAdrift = state.footing === "no_heading" && !state.frames.slice(-6).some(({ standing }) => standing);
  const moreAccel = (ACCEL_SIGNAL_NOISE * vec3.norm(acceleration)) ** 2 + (isAdrift ? FREE_ACCELERATION ** 2 : 0);
  return addNoise(noise, (GYRO_SIGNAL_NOISE * vec3.norm(rate)) ** 2, moreAccel);
}

function whitenerOf(covariance: Float64Array, duration: number, slack: Slack | null): Float64Array {
  const more = [
    (slack?.attitude ?? 0) ** 2,
    (slack?.position ?? 0) ** 2 + POSITION_WALK ** 2 * duration,
    (slack?.velocity ?? 0) ** 2,
  ];
  for (let i = 0; i < 9; i++) covariance[10 * i] += more[Math.floor(i / 3)];
  return dense.whitener(covariance, 9);
}

function imuTie(
  segment: Segment,
  blocks: ImuBlocks,
  start: State,
  from: number,
  frame: WindowFrame,
): Factor & { kind: "imu" } {
  const { samples, footing } = segment.state;
  const { rate, force } = imuSamples.meanReading(samples, from, frame.time);
  const imu = preintegrate(samples, from, frame.time, biasAt(segment, start, rate));
  const coriolis =
    segment.world && footing === "aligned" ? vec3.cross(segment.world.earthRate, velocityOf(start)) : vec3.ZERO;
  const acceleration = vec3.add(so3.rotate(start.rotation, force), segment.gravity);
  const covariance = deltaCovariance(imu, noiseOf(segment, frame, rate, acceleration));
  return {
    kind: "imu",
    imu,
    blocks,
    meanRate: rate,
    earthRate: earthRateInBody(segment, start),
    gravity: vec3.addScaled(segment.gravity, coriolis, -2),
    whitener: whitenerOf(covariance, imu.duration, frame.slack),
  };
}

function coastingTie(from: number, frame: WindowFrame): Factor & { kind: "constant-velocity" } {
  const duration = frame.time - from;
  const noise = addNoise({ gyro: vec3.ZERO, accel: vec3.ZERO }, FREE_RATE ** 2, FREE_ACCELERATION ** 2);
  const covariance = deltaCovariance(
    { duration, rotation: so3.IDENTITY, velocity: vec3.ZERO, position: vec3.ZERO },
    noise,
  );
  const turn = frame.motion?.previousFromBody.rotation ?? so3.IDENTITY;
  return { kind: "constant-velocity", duration, turn, whitener: whitenerOf(covariance, duration, frame.slack) };
}

/** The tie that ends at a state of the window. */
function tieTo(segment: Segment, position: number): Factor & { kind: "imu" | "constant-velocity" } {
  const { frames, samples } = segment.state;
  const [from, frame] = [frames[position - 1].time, frames[position]];
  const blocks = segment.model.imu;
  frame.held = frame.time - imuSamples.lastTime(samples);
  frame.inertial = blocks !== null && imuSamples.longestGap(samples, from, frame.time) <= LONGEST_IMU_GAP;
  return blocks && frame.inertial
    ? imuTie(segment, blocks, segment.smoother.estimate(position - 1), from, frame)
    : coastingTie(from, frame);
}

/** Adds the state of the newest frame, where the motion so far predicts it. */
export function extendWindow(segment: Segment): void {
  const { smoother, model, state } = segment;
  const position = smoother.length;
  // The tie before was made with the last sample held to its end. The sample that follows has come now.
  if (position > 1 && model.imu && state.frames[position - 1].held > NEGLIGIBLE_HOLD)
    smoother.replace(position - 2, tieSlot(segment, position - 2), tieTo(segment, position - 1));

  const start = smoother.estimate(position - 1);
  const tie = tieTo(segment, position);
  const duration = state.frames[position].time - state.frames[position - 1].time;
  const slack = state.frames[position].slack ?? NO_SLACK;
  const walk = randomWalkOver(model, duration, slack, state.lidar.variances);
  const next =
    tie.kind === "imu"
      ? propagate(start, tie.imu, tie.gravity)
      : {
          rotation: so3.multiply(start.rotation, tie.turn),
          position: vec3.addScaled(positionOf(start), velocityOf(start), duration),
          velocity: velocityOf(start),
        };
  const values = new Float64Array(model.size);
  values.set(next.position, POSITION);
  values.set(next.velocity, VELOCITY);
  values.set(predictSlowEntries(walk, start), MOTION_SIZE);

  smoother.extend({ rotation: next.rotation, values }, [tie, walk]);
}

function tieSlot({ state }: Segment, position: number): number {
  return state.window.nodes[position].factors.findIndex(({ kind }) => kind === "imu" || kind === "constant-velocity");
}
