import {
  Column,
  changeOfOrigin,
  type ErrorStatistics,
  errorStatistics,
  poseAt,
  poseOf,
  type TimedPose,
  type Trajectory,
  TrajectoryBuilder,
  transformPose,
} from "@fleetpose/evaluation";
import { seconds } from "@fleetpose/geodesy";
import { DEGREE, type Pose, se3, so3, vec3 } from "@fleetpose/geometry";
import type { PoseEstimate } from "@fleetpose/messages";

/** Seconds. The old poses are not interpolated across a longer gap. */
const LONGEST_GAP = 0.5;

/** What comparison.json holds. */
export interface Comparison {
  readonly old_poses: number;
  readonly new_poses: number;
  /** New poses at whose time there is an old one. */
  readonly compared: number;
  /** none: both are tied to the Earth. origin: they were made to agree at their first common pose. */
  readonly align: "none" | "origin";
  readonly position_m: ErrorStatistics | null;
  readonly rotation_deg: ErrorStatistics | null;
}

/** Gathers live poses, in any order and with repeats. */
export class PoseTrack {
  readonly #poses = new Map<number, Pick<PoseEstimate, "time" | "origin" | "worldFromBody">>();

  add({ index, time, origin, worldFromBody }: PoseEstimate): void {
    this.#poses.set(index, { time, origin, worldFromBody });
  }

  /** Poses from before the first fix are in another frame, and are left out of a drive that had one. */
  build(): Trajectory {
    const poses = [...this.#poses].sort(([a], [b]) => a - b).map(([, pose]) => pose);
    const origin = poses.at(-1)?.origin ?? null;
    const builder = new TrajectoryBuilder();
    for (const pose of poses) {
      if (origin && !pose.origin) continue;
      const { translation, rotation } = se3.compose(changeOfOrigin(origin, pose.origin), pose.worldFromBody);
      builder.add(pose.time, translation, rotation);
    }
    return builder.build(origin);
  }
}

function rigid({ translation, rotation }: TimedPose): Pose {
  return { translation, rotation: rotation ?? so3.IDENTITY };
}

export function compareTrajectories(old: Trajectory, fresh: Trajectory): Comparison {
  const align = old.origin && fresh.origin ? "none" : "origin";
  const shift = seconds(fresh.epoch - old.epoch);
  const [distances, angles] = [new Column(), new Column()];
  let oldFromFresh = align === "none" ? changeOfOrigin(old.origin, fresh.origin) : null;
  for (let i = 0; i < fresh.times.length; i++) {
    const before = poseAt(old, fresh.times[i] + shift, LONGEST_GAP);
    if (!before) continue;
    oldFromFresh ??= se3.compose(rigid(before), se3.inverse(rigid(poseOf(fresh, i))));
    const after = transformPose(oldFromFresh, poseOf(fresh, i));
    distances.push(vec3.distance(before.translation, after.translation));
    if (before.rotation && after.rotation)
      angles.push(so3.angle(so3.between(before.rotation, after.rotation)) / DEGREE);
  }
  return {
    old_poses: old.times.length,
    new_poses: fresh.times.length,
    compared: distances.length,
    align,
    position_m: errorStatistics(distances.values),
    rotation_deg: errorStatistics(angles.values),
  };
}

export function comparisonText({ old_poses, new_poses, compared, position_m, rotation_deg }: Comparison): string {
  const line = (text: string): string => `${"against the old".padEnd(18)} ${text}\n`;
  if (!position_m) return line(old_poses === 0 ? "there is no old result" : "the two have no time in common");
  const spread = ({ rmse, max }: ErrorStatistics, unit: string): string =>
    `${rmse.toFixed(3)} ${unit} RMS, ${max.toFixed(3)} at most`;
  const turned = rotation_deg ? `; ${spread(rotation_deg, "deg")}` : "";
  return line(`${spread(position_m, "m")}${turned}; ${compared} of ${new_poses} live poses compared`);
}
