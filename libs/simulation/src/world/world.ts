import { type Pose, type Quat, se3, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { Relief } from "./relief.ts";

/** A shape that fills −1 to 1 on each of its axes, stretched and placed. A tube runs along z, and is open at its ends. */
export interface Solid {
  readonly shape: "box" | "tube" | "foliage";
  readonly pose: Pose;
  readonly halfSize: Vec3;
  /** Of foliage, which is an ellipsoid of leaves: how many metres a ray goes into it, on average. */
  readonly freePath: number;
  readonly velocity: Vec3;
}

export interface Ground {
  /** Sampled at whole metres, and interpolated between. */
  readonly height: Relief;
  /** No slope is steeper. A ray may pass through the tip of one that is. */
  readonly steepest: number;
  /** Water returns nothing. */
  readonly isWater?: (x: number, y: number) => boolean;
}

/** All that a scanner can see, in the world frame. */
export interface World {
  readonly ground: Ground | null;
  readonly fixed: readonly Solid[];
  /** Whatever moves, at seconds from the drive's start. */
  readonly movingAt: (time: number) => readonly Solid[];
}

function solid(shape: Solid["shape"], pose: Pose, halfSize: Vec3, freePath: number = 0): Solid {
  return { shape, pose, halfSize, freePath, velocity: vec3.ZERO };
}

/** A box between two corners, which are given in the frame of `base`. */
export function box(base: Pose, low: Vec3, high: Vec3): Solid {
  const pose = { rotation: base.rotation, translation: se3.apply(base, vec3.lerp(low, high, 0.5)) };
  return solid("box", pose, vec3.scale(vec3.sub(high, low), 0.5));
}

export function tube(from: Vec3, to: Vec3, radius: number): Solid {
  const pose = { rotation: so3.fromTwoVectors([0, 0, 1], vec3.sub(to, from)), translation: vec3.lerp(from, to, 0.5) };
  return solid("tube", pose, [radius, radius, vec3.distance(from, to) / 2]);
}

export function foliage(centre: Vec3, radii: Vec3, freePath: number, rotation: Quat = so3.IDENTITY): Solid {
  return solid("foliage", { rotation, translation: centre }, radii, freePath);
}
