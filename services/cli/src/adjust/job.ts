import { resolve } from "node:path";
import type { Method } from "@fleetpose/adjustment";
import { FleetposeError } from "@fleetpose/errors";

/** The command's flags. */
export interface Job {
  readonly cloud: readonly string[];
  readonly trajectory: readonly string[];
  readonly referenceCloud?: readonly string[];
  readonly out: string;
  readonly tiePoints?: string;
  readonly controlPoints?: string;
  /** Metres, or a file. */
  readonly accuracy?: readonly string[];
  readonly method: Method;
  readonly sections?: number;
  readonly search: number;
  readonly crs?: string;
  /** That of trajectories with latitude and longitude. */
  readonly datum?: string;
  readonly grid?: readonly string[];
  readonly timeOffset?: number;
  readonly geoidSeparation?: number;
}

/** One trajectory, and the clouds that it placed. */
export interface PassFiles {
  readonly trajectory: string;
  readonly accuracy: string | undefined;
  /** Indices into the job's clouds. */
  readonly clouds: number[];
}

/** Of clouds to correct, and of reference clouds. */
const MAX_CLOUDS = 1000;

export function usage(text: string): FleetposeError {
  return new FleetposeError("usage", text);
}

/** Refuses flags that contradict each other, before any file is read. */
export function passesOf(job: Job): PassFiles[] {
  const { cloud, trajectory, accuracy = [], referenceCloud = [], method } = job;
  if (Math.max(cloud.length, referenceCloud.length) > MAX_CLOUDS)
    throw usage(`The limit is ${MAX_CLOUDS} clouds. Split the job.`);
  if (trajectory.length !== 1 && trajectory.length !== cloud.length) {
    throw usage(
      `There are ${trajectory.length} trajectories for ${cloud.length} clouds. Give one for all, or one for each in the same order.`,
    );
  }
  if (accuracy.length > 1 && accuracy.length !== trajectory.length)
    throw usage("Give --accuracy once, or once for each --trajectory.");
  const paths = cloud.map((path) => resolve(path));
  const twice = paths.find((path, i) => paths.indexOf(path) < i);
  if (twice) throw usage(`${twice} is given twice. Name each cloud once.`);
  if (job.controlPoints && !job.tiePoints)
    throw usage("Control points need --tie-points, which says where the clouds show them.");
  const passes = new Map<string, PassFiles>();
  cloud.forEach((_, index) => {
    const own = trajectory.length > 1 ? index : 0;
    const key = resolve(trajectory[own]);
    const pass = passes.get(key) ?? { trajectory: trajectory[own], accuracy: accuracy[own] ?? accuracy[0], clouds: [] };
    pass.clouds.push(index);
    passes.set(key, pass);
  });
  if (method !== "joint" && (passes.size > 1 || referenceCloud.length === 0 || job.tiePoints)) {
    throw usage(`--method ${method} takes one trajectory, a reference cloud and no marked points. Leave --method out.`);
  }
  if (job.sections && (method === "rigid" || method === "poles"))
    throw usage(`--method ${method} has no sections. Leave --sections out.`);
  return [...passes.values()];
}

export function inputsOf(job: Job): string[] {
  return [
    job.cloud,
    job.trajectory,
    job.referenceCloud,
    job.accuracy,
    job.tiePoints,
    job.controlPoints,
    job.grid,
  ].flatMap((paths) => paths ?? []);
}
