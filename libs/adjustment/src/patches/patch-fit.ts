import { symmetricEigen, vec3 } from "@fleetpose/geometry";
import type { Track } from "../track.ts";
import { AXIS, CENTRE, KIND, Kind, PATCH_SIZE, RADIUS, SPREAD, TILT, TIME } from "./patch.ts";
import type { Nearest } from "./point-tree.ts";

export const LEAST_POINTS = 8;

/** Thickness over width of a plane, and its width over its length, as standard deviations. */
const [MOST_THICKNESS, LEAST_WIDTH] = [0.3, 0.25];

/** Metres, as standard deviations: the thickest plane, and the widest post. */
const [THICKEST, WIDEST_POST] = [0.08, 0.16];
const POST_SLENDERNESS = 0.4;
const UPRIGHT_COSINE = 0.95;

/** Seconds. Points that are closer in time than this belong to one scan line. */
const ONE_LINE = 0.002;

/** Metres. No range noise shows across the plane that a beam sweeps, which is thinner than this. */
const NOISELESS = 0.001;

/** Metres that the scanner may be from the trajectory's own point. Nearer than this to a plane, its side is unknown. */
const LEVER_ARM = 1.2;

/** "more" is a shape that a wider neighbourhood may settle: a scan line, or a surface that is noisy for its size. */
export type Verdict = "plane" | "post" | "more" | "none";

/** Fits one patch after another, into `patch`. */
export class PatchFitter {
  readonly patch = new Float64Array(PATCH_SIZE);
  readonly #track: Track | null;
  readonly #covariance = new Float64Array(9);
  #timeSpan = 0;

  constructor(track: Track | null) {
    this.#track = track;
  }

  fit(positions: Float64Array, times: Float64Array, neighbours: Nearest): Verdict {
    const { patch } = this;
    const { count } = neighbours;
    if (count < LEAST_POINTS) return "none";
    this.#moments(positions, times, neighbours);
    const { values, vectors } = symmetricEigen(this.#covariance, 3);
    const [thickness, width, length] = [Math.max(values[0], 0), values[1], values[2]];
    patch[RADIUS] = 2 * Math.sqrt(length);
    if (width > LEAST_WIDTH ** 2 * length && thickness < Math.min(MOST_THICKNESS ** 2 * width, THICKEST ** 2)) {
      for (let axis = 0; axis < 3; axis++) patch[AXIS + axis] = vectors[axis];
      patch[SPREAD] = (thickness * count) / (count - 3);
      patch[TILT] = patch[SPREAD] / (count * width);
      return this.#face() ? "plane" : "more";
    }
    const isSlender = width < POST_SLENDERNESS ** 2 * length;
    if (isSlender && width < WIDEST_POST ** 2 && Math.abs(vectors[8]) > UPRIGHT_COSINE) {
      for (let axis = 0; axis < 3; axis++) patch[AXIS + axis] = vectors[6 + axis];
      patch[SPREAD] = width;
      patch[TILT] = width / (count * length);
      patch[KIND] = Kind.post;
      return "post";
    }
    return isSlender || thickness < (THICKEST / 2) ** 2 ? "more" : "none";
  }

  /**
   * Turns the normal to the scanner. False for the plane that the beam itself sweeps: whatever one scan line meets lies
   * in it exactly, and to match it would hold the pass where it is.
   */
  #face(): boolean {
    const { patch } = this;
    // A cloud with no times is all one instant.
    const isOneLine = this.#timeSpan < ONE_LINE && patch[TIME] !== 0;
    const isNoiseless = isOneLine && patch[SPREAD] < NOISELESS ** 2;
    patch[KIND] = Kind.plane;
    if (!this.#track) return !isNoiseless;
    const sight = vec3.sub(this.#track.positionAt(patch[TIME]), vec3.at(patch, CENTRE));
    const clearance = vec3.dot(sight, vec3.at(patch, AXIS));
    if (Math.abs(clearance) < LEVER_ARM + 3 * Math.sqrt(patch[TILT]) * vec3.norm(sight)) {
      return !isOneLine || (!isNoiseless && Math.abs(patch[AXIS + 2]) > UPRIGHT_COSINE);
    }
    patch[KIND] = Kind.facing;
    if (clearance < 0) for (let axis = 0; axis < 3; axis++) patch[AXIS + axis] *= -1;
    return !isNoiseless || Math.abs(clearance) > 3 * LEVER_ARM;
  }

  #moments(positions: Float64Array, times: Float64Array, { indices, count }: Nearest): void {
    const { patch } = this;
    const covariance = this.#covariance.fill(0);
    let earliest = Infinity;
    let latest = -Infinity;
    patch.fill(0);
    for (let i = 0; i < count; i++) {
      const time = times[indices[i]];
      for (let axis = 0; axis < 3; axis++) patch[CENTRE + axis] += positions[3 * indices[i] + axis] / count;
      patch[TIME] += time / count;
      earliest = Math.min(earliest, time);
      latest = Math.max(latest, time);
    }
    this.#timeSpan = latest - earliest;
    for (let i = 0; i < count; i++) {
      const at = 3 * indices[i];
      for (let row = 0; row < 3; row++) {
        const offset = (positions[at + row] - patch[CENTRE + row]) / count;
        for (let axis = 0; axis < 3; axis++)
          covariance[3 * row + axis] += offset * (positions[at + axis] - patch[CENTRE + axis]);
      }
    }
  }
}
