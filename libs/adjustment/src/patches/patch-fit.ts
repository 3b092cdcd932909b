import { dense, symmetricEigen, vec3 } from "@fleetpose/geometry";
import type { Track } from "../track.ts";
import { AXIS, CENTRE, KIND, Kind, PATCH_SIZE, RADIUS, SPREAD, TILT, TIME } from "./patch.ts";
import type { Nearest } from "./point-tree.ts";

const LEAST_POINTS = 8;

/** Thickness over width of a plane, and its width over its length, as standard deviations. */
const [MOST_THICKNESS, LEAST_WIDTH] = [0.3, 0.25];

/** Metres, as standard deviations: the thickest plane, and the widest post. */
const [THICKEST, WIDEST_POST] = [0.08, 0.16];
/** Metres. One scan line may have met a post anywhere on its width, and all its patches share that error. */
const UNSEEN_WIDTH = 0.25;
const POST_SLENDERNESS = 0.4;
const UPRIGHT_COSINE = 0.95;

/** Points belong to one scan line if they are closer than this in seconds, or in metres of the vehicle's travel. */
const [ONE_LINE, STANDING] = [0.002, 0.002];

/** Metres. No range noise shows across the plane that a beam sweeps, which is thinner than this. */
const NOISELESS = 0.001;

/** What three terms explain of pure noise, in its variances, with a margin. */
const CHANCE = 4;

/** Metres that the scanner may be from the trajectory's own point. Nearer than this to a plane, its side is unknown. */
const LEVER_ARM = 1.2;

/** A wider neighbourhood may settle a "line", which is one scan line, and a surface that is "noisy" for its size. */
export type Verdict = "plane" | "post" | "line" | "noisy" | "none";

/** Fits one patch after another, into `patch`. */
export class PatchFitter {
  readonly patch = new Float64Array(PATCH_SIZE);
  /** Of the last post: what to add to its SPREAD, if one scan line is all that met it. */
  unseenSpread = 0;
  readonly #track: Track | null;
  readonly #covariance = new Float64Array(9);
  readonly #matrix = new Float64Array(16);
  readonly #rightSide = new Float64Array(4);
  readonly #terms = Float64Array.of(1, 0, 0, 0);
  #isOneLine = false;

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
      if (Math.abs(vectors[2]) < UPRIGHT_COSINE) this.#liftCentre(positions, neighbours, vectors);
      return this.#face() ? "plane" : "noisy";
    }
    const isSlender = width < POST_SLENDERNESS ** 2 * length;
    if (isSlender && width < WIDEST_POST ** 2 && Math.abs(vectors[8]) > UPRIGHT_COSINE) {
      for (let axis = 0; axis < 3; axis++) patch[AXIS + axis] = vectors[6 + axis];
      patch[SPREAD] = width;
      patch[TILT] = width / (count * length);
      patch[KIND] = Kind.post;
      this.unseenSpread = this.#isOneLine && thickness < NOISELESS ** 2 ? UNSEEN_WIDTH ** 2 : 0;
      return "post";
    }
    if (width < LEAST_WIDTH ** 2 * length) return "line";
    return isSlender || thickness < (THICKEST / 2) ** 2 ? "noisy" : "none";
  }

  /**
   * Turns the normal to the scanner. False for the plane that the beam itself sweeps: whatever one scan line meets lies
   * in it exactly, and to match it would hold the pass where it is.
   */
  #face(): boolean {
    const { patch } = this;
    // A cloud with no times is all one instant.
    const isOneLine = this.#isOneLine && patch[TIME] !== 0;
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

  /**
   * The middle of a curved patch's points lies under its surface, and further in a sparse pass than in a dense one. Where
   * the heights over the plane fit a + b·u² + c·uv + d·v² by more than chance would, the centre is raised by a.
   */
  #liftCentre(positions: Float64Array, { indices, count }: Nearest, axes: Float64Array): void {
    const { patch } = this;
    const matrix = this.#matrix.fill(0);
    const rightSide = this.#rightSide.fill(0);
    const terms = this.#terms;
    for (let i = 0; i < count; i++) {
      const x = positions[3 * indices[i]] - patch[CENTRE];
      const y = positions[3 * indices[i] + 1] - patch[CENTRE + 1];
      const z = positions[3 * indices[i] + 2] - patch[CENTRE + 2];
      const u = axes[3] * x + axes[4] * y + axes[5] * z;
      const v = axes[6] * x + axes[7] * y + axes[8] * z;
      terms[1] = u * u;
      terms[2] = u * v;
      terms[3] = v * v;
      for (let row = 0; row < 4; row++) {
        rightSide[row] += terms[row] * (axes[0] * x + axes[1] * y + axes[2] * z);
        for (let column = 0; column <= row; column++) matrix[4 * row + column] += terms[row] * terms[column];
      }
    }
    // Two scan lines fix no curve between them.
    for (let row = 1; row < 4; row++) matrix[5 * row] *= 1.05;
    const fit = dense.solve(matrix, 4, rightSide);
    const explained = dense.dot(fit, rightSide);
    const noise = (patch[SPREAD] * (count - 3) - explained) / (count - 6);
    const lift = fit[0] * Math.max(1 - (CHANCE * noise) / explained, 0) || 0;
    for (let axis = 0; axis < 3; axis++) patch[CENTRE + axis] += lift * axes[axis];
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
    const travel = this.#track ? this.#track.distanceAt(latest) - this.#track.distanceAt(earliest) : Infinity;
    this.#isOneLine = latest - earliest < ONE_LINE || travel < STANDING;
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
