import type { WorldFrame } from "@fleetpose/geodesy";
import { DEGREE, type Pose, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import { differentiate, type Kinematics, type Trajectory } from "../motion/trajectory.ts";
import type { Random } from "../random.ts";
import { batched, type Cadence, type Channel, type Emission } from "./channel.ts";
import { type WanderModel, wander } from "./wander.ts";

/** 200 Hz, and out of step with the sweeps. */
export const IMU_CADENCE: Cadence = { first: 0.0013, period: 0.005 };

/** Per axis. */
interface TriadErrors {
  /** Of the white noise, per √Hz. */
  readonly density: number;
  /** Standard deviation of the bias at switch-on. */
  readonly startBias: number;
  readonly wander: WanderModel;
}

const GYRO: TriadErrors = {
  density: (0.3 * DEGREE) / 60,
  startBias: 0.1 * DEGREE,
  wander: { sigma: (10 * DEGREE) / 3600, seconds: 300 },
};

const ACCELEROMETER: TriadErrors = { density: 0.1 / 60, startBias: 0.05, wander: { sigma: 0.002, seconds: 300 } };

function triadErrors(model: TriadErrors, period: number, random: Random): () => Vec3 {
  const startBias = random.normal3(model.startBias);
  const drifting = wander(model.wander, period, random);
  const sigma = model.density / Math.sqrt(period);
  return () => vec3.add(vec3.add(startBias, drifting()), random.normal3(sigma));
}

interface Reading {
  readonly accel: Vec3;
  readonly gyro: Vec3;
}

/** On the rotating Earth: f = Rᵀ(a + 2Ω×v − g) and ω = ω_body + RᵀΩ, where g holds the centrifugal part. */
function perfectReading({ pose, velocity, acceleration, angularRate }: Kinematics, frame: WorldFrame): Reading {
  const inertial = vec3.addScaled(acceleration, vec3.cross(frame.earthRate, velocity), 2);
  return {
    accel: so3.unrotate(pose.rotation, vec3.sub(inertial, frame.gravityAt(pose.translation))),
    gyro: vec3.add(angularRate, so3.unrotate(pose.rotation, frame.earthRate)),
  };
}

/** Each sample is the reading at its own instant, not a mean over the interval before it. */
export function imuRecords(channel: Channel, worldFromBody: Trajectory, isPerfect: boolean): Generator<Emission> {
  const { period, recording } = channel;
  const accelError = triadErrors(ACCELEROMETER, period, channel.random("accel"));
  const gyroError = triadErrors(GYRO, period, channel.random("gyro"));
  // Consecutive samples share four of their five poses.
  const poses: Pose[] = [];
  const measure = (time: number): Reading => {
    poses.shift();
    while (poses.length < 5) poses.push(worldFromBody(time + (poses.length - 2) * period));
    const reading = perfectReading(differentiate(poses, period), recording.frame);
    if (isPerfect) return reading;
    return { accel: vec3.add(reading.accel, accelError()), gyro: vec3.add(reading.gyro, gyroError()) };
  };
  return batched(channel, measure, (value) => ({ type: "ImuBatch", value }));
}
