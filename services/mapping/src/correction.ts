import type { MapGraph } from "@fleetpose/formats/map";
import { type Pose, se3, vec3 } from "@fleetpose/geometry";

/** Carries what closing its loops did to a drive's keyframes over to all its frames. */
export class Correction {
  readonly #frames: readonly number[];
  readonly #before: readonly Pose[];
  readonly #moves: readonly Pose[];

  /** The map is of that one drive. `frames` has the frame of each keyframe. */
  constructor({ drives: [{ keyframes }], poses }: MapGraph, frames: readonly number[]) {
    this.#frames = frames;
    this.#before = keyframes.map(({ worldFromBody }) => worldFromBody);
    this.#moves = poses.map((pose, i) => se3.compose(pose, se3.inverse(this.#before[i])));
  }

  /** The two keyframes about a frame share it by distance, so that a standing vehicle stays still. */
  apply(frame: number, worldFromBody: Pose): Pose {
    let [low, high] = [0, this.#frames.length - 1];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (this.#frames[middle] <= frame) low = middle;
      else high = middle;
    }
    const [behind, ahead] = [low, high].map((i) =>
      vec3.distance(this.#before[i].translation, worldFromBody.translation),
    );
    const share = frame <= this.#frames[low] ? 0 : frame >= this.#frames[high] ? 1 : behind / (behind + ahead || 1);
    return se3.interpolate(
      se3.compose(this.#moves[low], worldFromBody),
      se3.compose(this.#moves[high], worldFromBody),
      share,
    );
  }
}
