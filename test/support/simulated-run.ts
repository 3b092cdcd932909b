// Runs a simulated drive through the stages in this process, and scores it against the simulator's own truth.
import { align, applySimilarity, type PosePair } from "@fleetpose/evaluation";
import { ADVICE_CODES, type Finding, fusionStage, type SmoothedPose } from "@fleetpose/fusion";
import { seconds, WorldFrame } from "@fleetpose/geodesy";
import { so3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { DriveSummary, Message, Notice, PoseEstimate, Rig } from "@fleetpose/messages";
import { odometryStage } from "@fleetpose/odometry";
import { type SimulatedDrive, type SimulationOptions, simulateDrive } from "@fleetpose/simulation";
import { EmbeddedPipeline } from "@fleetpose/stream";
import { syncStage } from "@fleetpose/sync";
import { posesOf, solveFinal } from "./final-solution.ts";

export interface RunOptions extends SimulationOptions {
  /** Changes each record before the stages see it. */
  readonly edit?: (message: Message) => Message;
  readonly rig?: Partial<Rig>;
}

/** A pose against the truth, in the truth's world frame. */
export interface Scored {
  /** Seconds from the drive's start. */
  readonly time: number;
  readonly status: PoseEstimate["status"];
  readonly error: Vec3;
  readonly sigma: Vec3;
  /** Radians about the body's axes. */
  readonly attitudeError: Vec3;
  /** Metres, after the rigid fit of the whole drive. */
  readonly alignedError: number;
}

export interface SimulatedRun {
  readonly drive: SimulatedDrive;
  readonly poses: PoseEstimate[];
  readonly live: Scored[];
  readonly smoothed: Scored[];
  readonly summary: DriveSummary;
  readonly notices: Notice[];
  /** Of the final solution. The notices hold the advice too. */
  readonly findings: Finding[];
  readonly advice: Notice[];
  /** Seconds by which the smoothed estimate of a sensor's clock is off, once a second. */
  clockErrors(sensor: string): number[];
}

export function mean(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

export function rms(values: readonly number[]): number {
  return Math.sqrt(mean(values.map((value) => value * value)));
}

export function largest(values: readonly number[]): number {
  return values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
}

export function distances(poses: readonly Scored[]): number[] {
  return poses.map(({ error }) => vec3.norm(error));
}

/** The smallest share, of the three axes, of errors within 3σ, and the RMS of error over σ on all of them. */
export function honesty(poses: readonly Pick<Scored, "error" | "sigma">[]): { within: number; ratio: number } {
  const ratios = [0, 1, 2].map((axis) => poses.map(({ error, sigma }) => error[axis] / sigma[axis]));
  return {
    within: Math.min(...ratios.map((axis) => mean(axis.map((ratio) => Number(Math.abs(ratio) <= 3))))),
    ratio: rms(ratios.flat()),
  };
}

/** Poses from before the first fix are left out of a drive that has one. */
export function score(
  drive: SimulatedDrive,
  times: readonly bigint[],
  all: readonly (PoseEstimate | SmoothedPose)[],
): Scored[] {
  const { origin } = all[all.length - 1];
  const [truthFrame, frame] = [new WorldFrame(drive.origin), origin && new WorldFrame(origin)];
  const poses = all.filter((pose) => (pose.origin === null) === (origin === null));
  const pairs = poses.map(({ index, worldFromBody: { rotation, translation } }): PosePair => {
    const time = seconds(times[index] - drive.start);
    const estimate = {
      time,
      rotation,
      translation: frame ? truthFrame.fromGeodetic(frame.toGeodetic(translation)) : translation,
    };
    return { estimate, reference: { time, ...drive.truthAt(times[index]).worldFromBody } };
  });
  const fit = align(pairs, "se3");
  return pairs.map(({ estimate, reference }, i) => ({
    time: estimate.time,
    status: poses[i].status,
    error: vec3.sub(estimate.translation, reference.translation),
    sigma: vec3.at(
      [21, 28, 35].map((at) => Math.sqrt(poses[i].covariance[at])),
      0,
    ),
    attitudeError: so3.log(so3.between(reference.rotation ?? so3.IDENTITY, poses[i].worldFromBody.rotation)),
    alignedError: vec3.distance(applySimilarity(fit, estimate).translation, reference.translation),
  }));
}

export function runSimulated(
  scenario: string,
  { edit = (message: Message): Message => message, rig, ...options }: RunOptions = {},
): SimulatedRun {
  const drive = simulateDrive(scenario, options);
  const poses: PoseEstimate[] = [];
  const summaries: DriveSummary[] = [];
  const pipeline = new EmbeddedPipeline([syncStage, odometryStage, fusionStage], (stage, { type, value }) => {
    if (type === "PoseEstimate") poses.push(value);
    if (type === "DriveSummary" && stage === "fusion") summaries.push(value);
  });
  for (const record of drive.records())
    pipeline.push(edit(record.type === "Rig" ? { type: "Rig", value: { ...record.value, ...rig } } : record));
  const [summary] = summaries;
  const solution = solveFinal({ ...drive.rig, ...rig }, [...poses, summary]);
  const smoothed = posesOf(solution);
  const times = poses.map(({ time }) => time);
  const clockErrors = (sensor: string): number[] =>
    poses.flatMap(({ index, time, health }) => {
      const [synced, estimated] = [health.sync.clocks, smoothed[index].clocks].map((clocks) =>
        clocks.find((clock) => clock.sensor === sensor),
      );
      return synced ? [synced.offset + (estimated?.offset ?? 0) - drive.clockCorrectionAt(sensor, time)] : [];
    });
  const given = [...poses, summary].flatMap((message) => message.notices);
  const advice = solution.advice(() => undefined) ?? [];
  const notices = [...given.filter(({ code }) => !ADVICE_CODES.includes(code)), ...advice];
  return {
    drive,
    poses,
    live: score(drive, times, poses),
    smoothed: score(drive, times, smoothed),
    summary,
    notices,
    findings: solution.faults(),
    advice,
    clockErrors,
  };
}
