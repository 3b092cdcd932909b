import { firstNotBefore, type Trajectory } from "@fleetpose/evaluation";
import { type Geodetic, seconds, WorldFrame } from "@fleetpose/geodesy";
import { type Quat, so3, type Vec3, vec3 } from "@fleetpose/geometry";

/** For a pose of a trajectory, by its index: a shift, and a turn about the vehicle, both in the trajectory's frame. */
export type ChangeOf = (index: number) => { readonly shift: Vec3; readonly turn: Quat };

/** The change of a trajectory at one time, applied to whichever form its file gives a pose in. */
export class PoseChange {
  readonly shift: Vec3;
  readonly #turn: Quat;
  readonly #world: WorldFrame | null;

  constructor({ shift, turn }: ReturnType<ChangeOf>, world: WorldFrame | null) {
    this.shift = shift;
    this.#turn = turn;
    this.#world = world;
  }

  place(place: Geodetic): Geodetic {
    const moved = this.#world?.toGeodetic(vec3.add(this.#world.fromGeodetic(place), this.shift)) ?? place;
    // A file that counts longitude from 0 to 360° goes on doing so.
    return { ...moved, longitude: place.longitude + so3.wrapAngle(moved.longitude - place.longitude) };
  }

  /** Of an attitude in the trajectory's frame, or with a place, in east, north and up there. */
  attitude(attitude: Quat, place: Geodetic | null = null): Quat {
    const worldFromLocal = place && this.#world ? so3.fromMatrix(this.#world.worldFromLocal(place)) : so3.IDENTITY;
    return so3.multiply(so3.between(worldFromLocal, so3.multiply(this.#turn, worldFromLocal)), attitude);
  }
}

/** At the pose that is nearest to a time. */
export type ChangeAt = (time: bigint) => PoseChange;

export function changesOf({ times, epoch, origin }: Trajectory, changeOf: ChangeOf): ChangeAt {
  const world = origin && new WorldFrame(origin);
  return (time) => {
    const index = firstNotBefore(times, seconds(time - epoch) - 1e-7);
    return new PoseChange(changeOf(Math.min(index, times.length - 1)), world);
  };
}
