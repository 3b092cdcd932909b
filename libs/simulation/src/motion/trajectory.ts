import { type Pose, se3, so3, type Vec3, vec3 } from "@fleetpose/geometry";

/** The pose of a frame in the world, at seconds from the drive's start. It must be smooth a little beyond both ends. */
export type Trajectory = (time: number) => Pose;

/** The trajectory of something bolted to a moving frame. */
export function mountedOn(carrier: Trajectory, carrierFromMount: Pose): Trajectory {
  return (time) => se3.compose(carrier(time), carrierFromMount);
}

/** Motion against the Earth. */
export interface Kinematics {
  readonly pose: Pose;
  /** In the world frame. */
  readonly velocity: Vec3;
  /** In the world frame. */
  readonly acceleration: Vec3;
  /** In the moving frame. */
  readonly angularRate: Vec3;
}

function slope([a, b, , d, e]: readonly Vec3[], step: number): Vec3 {
  return vec3.scale(vec3.addScaled(vec3.sub(a, e), vec3.sub(d, b), 8), 1 / (12 * step));
}

/** At the middle one of five poses `step` seconds apart, by central differences of the fourth order. */
export function differentiate(poses: readonly Pose[], step: number): Kinematics {
  const pose = poses[2];
  const moves = poses.map((other) => vec3.sub(other.translation, pose.translation));
  const turns = poses.map((other) =>
    other === pose ? vec3.ZERO : so3.log(so3.between(pose.rotation, other.rotation)),
  );
  const bow = vec3.addScaled(vec3.add(moves[0], moves[4]), vec3.add(moves[1], moves[3]), -16);
  return {
    pose,
    velocity: slope(moves, step),
    acceleration: vec3.scale(bow, -1 / (12 * step * step)),
    angularRate: slope(turns, step),
  };
}

const STEP = 0.005;

export function kinematicsAt(trajectory: Trajectory, time: number): Kinematics {
  const poses = [-2, -1, 0, 1, 2].map((k) => trajectory(time + k * STEP));
  return differentiate(poses, STEP);
}
