import { type Geodetic, seconds, WorldFrame } from "@fleetpose/geodesy";
import { type Pose, type Quat, se3, so3, type Vec3, vec3 } from "@fleetpose/geometry";

/** A pose at a time in seconds. The rotation is null where only the position is known. */
export interface TimedPose {
  readonly time: number;
  readonly translation: Vec3;
  readonly rotation: Quat | null;
}

/** What a trajectory's times count. seconds: a clock, usually Unix UTC. week: GPS seconds of an unknown week. */
export type TimeBase = "seconds" | "week" | "frames";

/** Poses in strictly ascending time, in columns. */
export interface Trajectory {
  readonly timeBase: TimeBase;
  /** Nanoseconds from which `times` count, so that they keep their digits. Zero for frames. */
  readonly epoch: bigint;
  readonly times: Float64Array;
  /** x, y, z a pose. */
  readonly positions: Float64Array;
  /** x, y, z, w a pose. */
  readonly rotations: Float64Array | null;
  /** Where the poses' frame is east, north, up; null if it is not tied to the Earth. */
  readonly origin: Geodetic | null;
  /** Before this time the heading was only assumed, so the attitudes are not scored. */
  readonly headingFrom?: number;
  /** Nine numbers a pose, where the file gave rotation matrices: as written, and so not quite orthonormal. */
  readonly matrices?: Float64Array;
}

/** A list of numbers that grows, at 8 to 12 bytes each. */
export class Column {
  #values = new Float64Array(256);
  #length = 0;

  get length(): number {
    return this.#length;
  }

  /** A view, which later pushes do not extend. */
  get values(): Float64Array {
    return this.#values.subarray(0, this.#length);
  }

  push(...values: readonly number[]): void {
    if (this.#length + values.length > this.#values.length) {
      const grown = new Float64Array(Math.ceil(1.5 * (this.#length + values.length)));
      grown.set(this.#values);
      this.#values = grown;
    }
    for (const value of values) this.#values[this.#length++] = value;
  }
}

/** Collects poses. One pose without a rotation makes the whole trajectory one of positions. */
export class TrajectoryBuilder {
  readonly #times = new Column();
  readonly #positions = new Column();
  readonly #rotations = new Column();
  #epoch: bigint | null = null;

  get count(): number {
    return this.#times.length;
  }

  add(time: bigint, translation: Vec3, rotation: Quat | null): void {
    this.#epoch ??= time;
    this.#times.push(seconds(time - this.#epoch));
    this.#positions.push(...translation);
    if (rotation) this.#rotations.push(...rotation);
  }

  /** The poses in the order in which they were added. */
  build(origin: Geodetic | null, timeBase: TimeBase = "seconds"): Trajectory {
    const rotations = this.#rotations.length === 4 * this.count ? this.#rotations.values : null;
    const epoch = this.#epoch ?? 0n;
    return { timeBase, epoch, times: this.#times.values, positions: this.#positions.values, rotations, origin };
  }
}

export function poseOf({ times, positions, rotations }: Trajectory, index: number): TimedPose {
  const at = 4 * index;
  return {
    time: times[index],
    translation: vec3.at(positions, 3 * index),
    rotation: rotations && [rotations[at], rotations[at + 1], rotations[at + 2], rotations[at + 3]],
  };
}

/** The poses at these indices. */
export function selectPoses(trajectory: Trajectory, indices: readonly number[]): Trajectory {
  const pick = (column: Float64Array, width: number): Float64Array => {
    const picked = new Float64Array(width * indices.length);
    for (let i = 0; i < picked.length; i++) picked[i] = column[width * indices[Math.floor(i / width)] + (i % width)];
    return picked;
  };
  const { times, positions, rotations, matrices } = trajectory;
  return {
    ...trajectory,
    times: pick(times, 1),
    positions: pick(positions, 3),
    rotations: rotations && pick(rotations, 4),
    matrices: matrices && pick(matrices, 9),
  };
}

export function interpolatePose(before: TimedPose, after: TimedPose, time: number): TimedPose {
  const fraction = (time - before.time) / (after.time - before.time);
  return {
    time,
    translation: vec3.lerp(before.translation, after.translation, fraction),
    rotation: before.rotation && after.rotation && so3.slerp(before.rotation, after.rotation, fraction),
  };
}

/** The index of the first of the ascending `times` that is not before `time`, or their count. */
export function firstNotBefore(times: ArrayLike<number>, time: number): number {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (times[middle] < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The pose at a time from the epoch; null outside the trajectory, or between poses more than `longestSpan` apart. */
export function poseAt(trajectory: Trajectory, time: number, longestSpan: number): TimedPose | null {
  const { times } = trajectory;
  const after = firstNotBefore(times, time);
  if (times[after] === time) return poseOf(trajectory, after);
  if (after === 0 || after === times.length || times[after] - times[after - 1] > longestSpan) return null;
  return interpolatePose(poseOf(trajectory, after - 1), poseOf(trajectory, after), time);
}

/** The pose of a point that is fixed to the body. A pose without a rotation stays as it is. */
export function atLeverArm(pose: TimedPose, leverArm: Vec3): TimedPose {
  if (!pose.rotation) return pose;
  return { ...pose, translation: vec3.add(pose.translation, so3.rotate(pose.rotation, leverArm)) };
}

export function transformPose(newFromOld: Pose, pose: TimedPose): TimedPose {
  return {
    time: pose.time,
    translation: se3.apply(newFromOld, pose.translation),
    rotation: pose.rotation && so3.multiply(newFromOld.rotation, pose.rotation),
  };
}

/** The east-north-up frame at a place, as a pose in a world frame. */
export function worldFromPlace(world: WorldFrame, place: Geodetic): Pose {
  return { rotation: so3.fromMatrix(world.worldFromLocal(place)), translation: world.fromGeodetic(place) };
}

/** Takes coordinates from one origin's frame to another's; the identity unless both are known. */
export function changeOfOrigin(to: Geodetic | null, from: Geodetic | null): Pose {
  if (!to || !from) return se3.IDENTITY;
  const same = to.latitude === from.latitude && to.longitude === from.longitude && to.height === from.height;
  return same ? se3.IDENTITY : worldFromPlace(new WorldFrame(to), from);
}

export function pathLength({ positions }: Trajectory): number {
  let length = 0;
  for (let at = 3; at < positions.length; at += 3) {
    length += vec3.distance(vec3.at(positions, at), vec3.at(positions, at - 3));
  }
  return length;
}
