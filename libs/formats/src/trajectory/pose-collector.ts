import { FleetposeError } from "@fleetpose/errors";
import { selectPoses, type TimeBase, type Trajectory, TrajectoryBuilder, worldFromPlace } from "@fleetpose/evaluation";
import { type Geodetic, WorldFrame } from "@fleetpose/geodesy";
import { type Quat, so3, type Vec3 } from "@fleetpose/geometry";
import type { Findings } from "../io/findings.ts";

/** Over 13 hours at 200 Hz, and 640 MB. */
const MAX_TRAJECTORY_POSES = 10_000_000;

export function checkPoseCount(path: string, count: number): void {
  if (count <= MAX_TRAJECTORY_POSES) return;
  throw new FleetposeError(
    "limit-exceeded",
    `${path} has more than ${MAX_TRAJECTORY_POSES} poses, which is the limit. Thin it, or split it by time.`,
  );
}

/** Gathers a file's poses into one frame, and puts them in order. */
export class PoseCollector {
  /** Of the frame. The first place sets it, unless the reader has. */
  world: WorldFrame | null = null;
  readonly #path: string;
  readonly #poses = new TrajectoryBuilder();

  constructor(path: string) {
    this.#path = path;
  }

  add(time: bigint, position: Vec3, rotation: Quat | null): void {
    checkPoseCount(this.#path, this.#poses.count + 1);
    this.#poses.add(time, position, rotation);
  }

  addPlace(time: bigint, place: Geodetic, localFromBody: Quat | null): void {
    this.world ??= new WorldFrame(place);
    const { translation, rotation } = worldFromPlace(this.world, place);
    this.add(time, translation, localFromBody && so3.multiply(rotation, localFromBody));
  }

  /** `matrices` are in the order in which the poses were added. */
  finish(findings: Findings, timeBase: TimeBase = "seconds", matrices?: Float64Array): Trajectory {
    if (this.#poses.count === 0) {
      throw new FleetposeError("bad-record", `${this.#path} holds no usable pose. Check that it is a trajectory.`);
    }
    const all = { ...this.#poses.build(this.world?.origin ?? null, timeBase), matrices };
    const { times } = all;
    if (times.every((time, i) => i === 0 || time > times[i - 1])) return all;
    const order = Array.from(times.keys()).sort((a, b) => times[a] - times[b]);
    const kept = order.filter((index, i) => i === 0 || times[index] > times[order[i - 1]]);
    const repeats = order.length - kept.length;
    if (repeats > kept.length) {
      throw new FleetposeError(
        "ambiguous-input",
        `${this.#path}: ${repeats} of ${order.length} poses repeat an earlier time. Write the times with all their digits.`,
      );
    }
    const action = repeats > 0 ? `, and ${repeats} that repeat a time are left out` : "";
    findings.note("out-of-order", `${this.#path}: the times do not always rise. The poses are sorted${action}.`);
    return selectPoses(all, kept);
  }
}
