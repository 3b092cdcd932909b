import { type Geodetic, WorldFrame } from "@fleetpose/geodesy";
import { dense, mat3, type Pose, type Quat, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import { type TimedPose, worldFromPlace } from "./trajectory.ts";

export interface WorldEstimate {
  readonly origin: Geodetic | null;
  readonly worldFromBody: Pose;
  readonly velocity: Vec3;
  /** 6×6, row-major, over rotation about the world's axes, then position. */
  readonly covariance: ArrayLike<number>;
}

/** Along east, north and up where the vehicle is. Far from the origin these have turned against the world's axes. */
export interface LocalView {
  readonly place: Geodetic | null;
  readonly velocity: Vec3;
  readonly sigma: Vec3;
  readonly sigmaHeading: number;
}

export function localView({ origin, worldFromBody, velocity, covariance }: WorldEstimate): LocalView {
  const world = origin && new WorldFrame(origin);
  const place = world?.toGeodetic(worldFromBody.translation) ?? null;
  const localFromWorld = world && place ? mat3.transpose(world.worldFromLocal(place)) : mat3.IDENTITY;
  const [attitude, sigma] = [0, 3].map((start) => {
    const block = mat3.sandwich(localFromWorld, dense.getBlock(covariance, 6, start, start));
    const deviations = [0, 4, 8].map((at) => Math.sqrt(Math.max(block[at], 0)));
    return vec3.at(deviations, 0);
  });
  return { place, velocity: mat3.apply(localFromWorld, velocity), sigma, sigmaHeading: attitude[2] };
}

export interface PlacedPose {
  readonly place: Geodetic | null;
  readonly position: Vec3 | null;
  /** Into east, north, up at the place, or into the frame of the position. */
  readonly rotation: Quat | null;
}

/** A pose in `world`, or with no world in its own frame. Null if it is not given in that form, or is not finite. */
export function poseInFrame(world: WorldFrame | null, pose: PlacedPose): Omit<TimedPose, "time"> | null {
  const own = pose.position && { rotation: so3.IDENTITY, translation: pose.position };
  const frame = world ? pose.place && worldFromPlace(world, pose.place) : own;
  if (!frame) return null;
  const rotation = pose.rotation && so3.multiply(frame.rotation, pose.rotation);
  const isUsable = Number.isFinite(vec3.norm(frame.translation) + (rotation?.[3] ?? 0));
  return isUsable ? { translation: frame.translation, rotation } : null;
}
