import { SECOND, seconds, type WorldFrame } from "@fleetpose/geodesy";
import { type Mat3, mat3, se3, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import { type FixQuality, type GnssSolution, makeGnssSolution } from "@fleetpose/messages";
import { faultsOf } from "../faults.ts";
import { kinematicsAt, mountedOn, type Trajectory } from "../motion/trajectory.ts";
import type { Random } from "../random.ts";
import type { Cadence, Channel, Emission } from "./channel.ts";
import { wander } from "./wander.ts";

export type GnssGrade = "cheap" | "rtk";

/** Standard deviations are per axis, in metres and m/s. */
interface Receiver {
  readonly quality: FixQuality;
  readonly period: number;
  readonly white: number;
  readonly bias: number;
  readonly biasSeconds: number;
  /** How many times worse the height is. */
  readonly vertical: number;
  readonly velocity: number;
  /** Share of the fixes that a reflection throws off, unannounced. */
  readonly multipath: number;
}

const RECEIVERS: Record<GnssGrade, Receiver> = {
  cheap: {
    quality: "single",
    period: 1,
    white: 0.3,
    bias: 0.5,
    biasSeconds: 60,
    vertical: 1,
    velocity: 0.1,
    multipath: 0.03,
  },
  rtk: {
    quality: "rtk_fixed",
    period: 0.2,
    white: 0.008,
    bias: 0.006,
    biasSeconds: 30,
    vertical: 2,
    velocity: 0.03,
    multipath: 0,
  },
};

const MULTIPATH_METRES = [5, 20] as const;
const BASELINE_SIGMA = 0.01;

/** What a fix that has jumped claims, metres. */
const FALSE_SIGMA = 0.02;

/** Epochs fall on the whole seconds of UTC, and evenly between. */
export function gnssCadence(grade: GnssGrade, start: bigint): Cadence {
  const { period } = RECEIVERS[grade];
  const nanosecondsApart = BigInt(Math.round(period * 1e9));
  return { first: seconds((SECOND - (start % SECOND)) % nanosecondsApart), period };
}

function covarianceOf(sigma: number, verticalSigma: number = sigma): Mat3 {
  return mat3.diagonal(sigma * sigma, sigma * sigma, verticalSigma * verticalSigma);
}

function worldFromLocalAt(frame: WorldFrame, position: Vec3): Mat3 {
  return frame.worldFromLocal(frame.toGeodetic(position));
}

/** Nothing is sent during an outage. */
function* epochs(channel: Channel, solve: (time: number) => GnssSolution): Generator<Emission> {
  const outages = faultsOf(channel.recording.faults, ["gnss-outage"]);
  let sequence = 0;
  for (const { time, stamp } of channel.ticks()) {
    const solution = solve(time);
    if (!stamp || outages.some(({ from, to }) => time >= from && time < to)) continue;
    const value = { ...channel.header(sequence++), time: stamp.time, arrival: stamp.arrival, solution };
    yield { due: stamp.due, message: { type: "GnssEpoch", value } };
  }
}

function positionErrors(receiver: Receiver, random: Random): () => Vec3 {
  const { white, bias, biasSeconds, vertical, period, multipath } = receiver;
  const drifting = wander({ sigma: bias, verticalSigma: bias * vertical, seconds: biasSeconds }, period, random);
  return () => {
    const error = vec3.add(drifting(), random.normal3(white, white * vertical));
    if (!random.chance(multipath)) return error;
    return vec3.addScaled(error, vec3.normalize(random.normal3(1)), random.between(...MULTIPATH_METRES));
  };
}

/** Positions and Doppler velocities of an antenna. The stated covariance is that of the noise and the bias together. */
export function fixRecords(
  channel: Channel,
  grade: GnssGrade,
  worldFromBody: Trajectory,
  leverArm: Vec3,
): Generator<Emission> {
  const { frame, faults } = channel.recording;
  const receiver = RECEIVERS[grade];
  const antenna = mountedOn(worldFromBody, { rotation: so3.IDENTITY, translation: leverArm });
  const nextError = positionErrors(receiver, channel.random("position"));
  const doppler = channel.random("velocity");
  const sigma = Math.hypot(receiver.white, receiver.bias);
  const jumps = faultsOf(faults, ["fix-jump"]).map((jump, i) => {
    const bearing = channel.random(`jump ${i}`).between(0, 2 * Math.PI);
    const shift = vec3.scale([Math.cos(bearing), Math.sin(bearing), 0], jump.metres);
    return { from: jump.at, to: jump.at + Math.max(jump.seconds, receiver.period), shift };
  });
  return epochs(channel, (time) => {
    const { pose, velocity } = kinematicsAt(antenna, time);
    const worldFromLocal = worldFromLocalAt(frame, pose.translation);
    const jump = jumps.find(({ from, to }) => time >= from && time < to);
    const error = vec3.add(nextError(), jump?.shift ?? vec3.ZERO);
    return makeGnssSolution({
      quality: jump ? "rtk_fixed" : receiver.quality,
      position: frame.toGeodetic(vec3.add(pose.translation, mat3.apply(worldFromLocal, error))),
      covariance: jump ? covarianceOf(FALSE_SIGMA) : covarianceOf(sigma, sigma * receiver.vertical),
      velocity: {
        value: vec3.add(mat3.apply(mat3.transpose(worldFromLocal), velocity), doppler.normal3(receiver.velocity)),
        covariance: covarianceOf(receiver.velocity),
      },
    });
  });
}

/** The vector between two antennas, given by their lever arms. */
export function baselineRecords(
  channel: Channel,
  worldFromBody: Trajectory,
  from: Vec3,
  to: Vec3,
): Generator<Emission> {
  const random = channel.random("baseline");
  return epochs(channel, (time) => {
    const pose = worldFromBody(time);
    const localFromWorld = mat3.transpose(worldFromLocalAt(channel.recording.frame, se3.apply(pose, from)));
    const truth = mat3.apply(localFromWorld, so3.rotate(pose.rotation, vec3.sub(to, from)));
    const baseline = {
      value: vec3.add(truth, random.normal3(BASELINE_SIGMA)),
      covariance: covarianceOf(BASELINE_SIGMA),
    };
    return makeGnssSolution({ quality: "rtk_fixed", baseline });
  });
}
