import { type Pose, se3, vec3 } from "@fleetpose/geometry";
import type { StagedFile } from "../results/output-folder.ts";

/** Time, position and rotation. */
const WIDTH = 8;
const POSES_A_BLOCK = 64;

/** The body's poses at the IMU's rate. They lie in a file, so that memory does not grow with the drive. */
export class InertialTrack {
  readonly #file: StagedFile;
  readonly #blockStarts: number[] = [];
  #count = 0;

  constructor(scratch: StagedFile) {
    this.#file = scratch;
  }

  /** Times must rise. */
  add(time: number, { translation, rotation }: Pose): void {
    if (this.#count++ % POSES_A_BLOCK === 0) this.#blockStarts.push(time);
    this.#file.write(new Uint8Array(Float64Array.of(time, ...translation, ...rotation).buffer));
  }

  /** At rising times: between the two poses beside each, or carried on from the two at an end. There must be two. */
  posesAt(times: readonly number[]): Pose[] {
    const first = Math.min(POSES_A_BLOCK * this.#blockOf(times[0]), this.#count - 2);
    const count = Math.min(POSES_A_BLOCK * (this.#blockOf(times[times.length - 1]) + 1) + 1, this.#count) - first;
    const rows = new Float64Array(this.#file.read(8 * WIDTH * first, 8 * WIDTH * count).buffer);
    const poseAt = (at: number): Pose => ({
      translation: vec3.at(rows, at + 1),
      rotation: [...vec3.at(rows, at + 4), rows[at + 7]],
    });
    let at = 0;
    return times.map((time) => {
      while (at + 2 * WIDTH < rows.length && rows[at + WIDTH] <= time) at += WIDTH;
      return se3.interpolate(poseAt(at), poseAt(at + WIDTH), (time - rows[at]) / (rows[at + WIDTH] - rows[at]));
    });
  }

  #blockOf(time: number): number {
    let [low, high] = [0, this.#blockStarts.length - 1];
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (this.#blockStarts[middle] <= time) low = middle;
      else high = middle - 1;
    }
    return low;
  }
}
