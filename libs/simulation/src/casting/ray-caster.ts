import { se3, vec3 } from "@fleetpose/geometry";
import type { Trajectory } from "../motion/trajectory.ts";
import type { Random } from "../random.ts";
import type { Solid, World } from "../world/world.ts";
import { castSolid } from "./cast-solid.ts";
import { GroundGrid } from "./ground-grid.ts";
import { Rays, type ScanPattern } from "./rays.ts";
import { silhouetteOf } from "./silhouette.ts";

/** Casts the sweeps of one scanner into a world, every ray from where the scanner is as it fires. */
export class RayCaster {
  /** Of the last sweep. A ray that met nothing has the pattern's `maxRange`. */
  readonly rays: Rays;
  readonly #world: World;
  readonly #ground: GroundGrid | null;
  /** x, y and the bounding radius of each fixed solid. */
  readonly #bounds: Float64Array;

  constructor(world: World, pattern: ScanPattern) {
    this.rays = new Rays(pattern);
    this.#world = world;
    this.#ground = world.ground && new GroundGrid(world.ground);
    this.#bounds = Float64Array.from(
      world.fixed.flatMap(({ pose, halfSize }) => [pose.translation[0], pose.translation[1], vec3.norm(halfSize)]),
    );
  }

  /** The true range of each ray, valid until the next call. `random` decides where leaves are. */
  cast(worldFromScanner: Trajectory, start: number, duration: number, random: Random): Float64Array {
    const { rays } = this;
    rays.aim(worldFromScanner, start, duration);
    const candidates = [...this.#fixedInRange(), ...this.#world.movingAt(start + duration / 2)]
      .map((solid) => ({ solid, nearest: this.#leastDistanceTo(solid) }))
      .filter(({ nearest }) => nearest < rays.pattern.maxRange)
      // Near ones first, so that the rays which they stop skip all that is behind.
      .sort((a, b) => a.nearest - b.nearest);
    for (const { solid, nearest } of candidates) {
      const silhouette = silhouetteOf(solid, rays);
      if (silhouette) castSolid(solid, silhouette, nearest, rays, random);
    }
    this.#ground?.cast(rays);
    return rays.ranges;
  }

  /** How far the scanner gets from where it is at the middle of the sweep, with room for a change of speed. */
  #travel(): number {
    return 0.6 * vec3.distance(this.rays.poses[0].translation, this.rays.poses[2].translation);
  }

  #fixedInRange(): Solid[] {
    const bounds = this.#bounds;
    const [x, y] = this.rays.poses[1].translation;
    const reach = this.rays.pattern.maxRange + this.#travel();
    return this.#world.fixed.filter(
      (_, i) => (bounds[3 * i] - x) ** 2 + (bounds[3 * i + 1] - y) ** 2 < (reach + bounds[3 * i + 2]) ** 2,
    );
  }

  /** From the scanner to a solid's bounding box, at any time of the sweep. */
  #leastDistanceTo({ pose, halfSize, velocity }: Solid): number {
    const [x, y, z] = se3.between(pose, this.rays.poses[1]).translation;
    const outside = (along: number, axis: number): number => Math.max(Math.abs(along) - halfSize[axis], 0);
    const distance = vec3.norm([outside(x, 0), outside(y, 1), outside(z, 2)]);
    return distance - this.#travel() - (vec3.norm(velocity) * this.rays.duration) / 2;
  }
}
