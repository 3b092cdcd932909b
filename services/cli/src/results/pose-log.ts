import { changeOfOrigin, localView, type Trajectory, type WorldEstimate } from "@fleetpose/evaluation";
import type { PoseRow } from "@fleetpose/formats";
import { type Geodetic, nanoseconds, seconds, WorldFrame } from "@fleetpose/geodesy";
import { type Pose, se3, so3, vec3 } from "@fleetpose/geometry";
import type { PoseStatus } from "@fleetpose/messages";

/** Where each part of a pose lies among its numbers. */
const [TIME, POSITION, ROTATION, SIGMA, VELOCITY, SIGMA_HEADING, STATUS, TIED, WIDTH] = [
  0, 1, 4, 8, 11, 14, 15, 16, 17,
];

const POSES_A_BLOCK = 1024;

/** A drive's poses, at 136 bytes each, in the frame of the first origin given. They may be set in any order. */
export class PoseLog {
  readonly epoch: bigint;
  readonly #blocks: Float64Array[] = [];
  readonly #statuses: PoseStatus[] = [];
  #world: WorldFrame | null = null;
  #count = 0;

  constructor(epoch: bigint) {
    this.epoch = epoch;
  }

  get count(): number {
    return this.#count;
  }

  get origin(): Geodetic | null {
    return this.#world?.origin ?? null;
  }

  set(index: number, time: bigint, pose: WorldEstimate & { readonly status: PoseStatus }): void {
    if (pose.origin) this.#world ??= new WorldFrame(pose.origin);
    if (!this.#statuses.includes(pose.status)) this.#statuses.push(pose.status);
    const { translation, rotation } = se3.compose(changeOfOrigin(this.origin, pose.origin), pose.worldFromBody);
    const { sigma, velocity, sigmaHeading } = localView(pose);
    const flags = [this.#statuses.indexOf(pose.status), Number(pose.origin !== null)];
    this.#cells(index).set([
      seconds(time - this.epoch),
      ...translation,
      ...rotation,
      ...sigma,
      ...velocity,
      sigmaHeading,
      ...flags,
    ]);
    this.#count = Math.max(this.#count, index + 1);
  }

  /** Moves each pose, and turns its velocity with it. */
  correct(corrected: (index: number, worldFromBody: Pose) => Pose): void {
    for (let index = 0; index < this.#count; index++) {
      const { worldFromBody, velocity } = this.row(index);
      const { translation, rotation } = corrected(index, worldFromBody);
      this.#cells(index).set([...translation, ...rotation], POSITION);
      this.#cells(index).set(so3.rotate(rotation, so3.unrotate(worldFromBody.rotation, velocity)), VELOCITY);
    }
  }

  /** Seconds from the epoch. */
  timeAt(index: number): number {
    return this.#cells(index)[TIME];
  }

  statusAt(index: number): PoseStatus {
    return this.#statuses[this.#cells(index)[STATUS]];
  }

  /** Whether a pose is in the drive's final frame: one from before the first fix is not. */
  isInFrame(index: number): boolean {
    return this.#world === null || this.#cells(index)[TIED] === 1;
  }

  row(index: number): PoseRow {
    const cells = this.#cells(index);
    const translation = vec3.at(cells, POSITION);
    return {
      time: this.epoch + nanoseconds(cells[TIME]),
      place: this.#world && cells[TIED] ? this.#world.toGeodetic(translation) : null,
      worldFromBody: { translation, rotation: [...vec3.at(cells, ROTATION), cells[ROTATION + 3]] },
      sigma: vec3.at(cells, SIGMA),
      status: this.statusAt(index),
      velocity: vec3.at(cells, VELOCITY),
      sigmaHeading: cells[SIGMA_HEADING],
    };
  }

  /** The poses that are in the final frame, with their sigmas. */
  track(): Track {
    const indices = Array.from({ length: this.#count }, (_, i) => i).filter((i) => this.isInFrame(i));
    const column = (start: number, width: number): Float64Array => {
      const values = new Float64Array(width * indices.length);
      for (const [i, index] of indices.entries())
        values.set(this.#cells(index).subarray(start, start + width), width * i);
      return values;
    };
    const poses = { times: column(TIME, 1), positions: column(POSITION, 3), rotations: column(ROTATION, 4) };
    const headingFrom = poses.times.find((_, i) => this.statusAt(indices[i]) !== "no_heading") ?? Infinity;
    return {
      timeBase: "seconds",
      epoch: this.epoch,
      origin: this.origin,
      headingFrom,
      ...poses,
      sigmas: column(SIGMA, 3),
    };
  }

  #cells(index: number): Float64Array {
    const block = Math.floor(index / POSES_A_BLOCK);
    this.#blocks[block] ??= new Float64Array(WIDTH * POSES_A_BLOCK);
    const start = WIDTH * (index % POSES_A_BLOCK);
    return this.#blocks[block].subarray(start, start + WIDTH);
  }
}

export interface Track extends Trajectory {
  /** Local east, north and up, a pose. */
  readonly sigmas: Float64Array;
}
