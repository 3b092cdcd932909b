import { firstNotBefore } from "@fleetpose/evaluation";
import { type Mat3, mat3, type Vec3, vec3 } from "@fleetpose/geometry";

/** Finds the interval of ascending times that holds a time. It is quickest when asked in order. */
export class IntervalFinder {
  /** The interval's first index, and how far through it the time is. Beyond the ends, the nearer end. */
  index = 0;
  fraction = 0;
  readonly #times: Float64Array;

  /** There must be two times. */
  constructor(times: Float64Array) {
    this.#times = times;
  }

  seek(time: number): void {
    const times = this.#times;
    if (!(time >= times[this.index] && time <= times[this.index + 1])) {
      this.index = Math.min(Math.max(firstNotBefore(times, time) - 1, 0), times.length - 2);
    }
    const start = times[this.index];
    this.fraction = Math.min(Math.max((time - start) / (times[this.index + 1] - start), 0), 1);
  }

  /** Interpolates one column of a table with a row for each time. */
  read(table: Float64Array, width: number = 1, column: number = 0): number {
    const at = width * this.index + column;
    return table[at] + this.fraction * (table[at + width] - table[at]);
  }
}

/** Standard deviations of a trajectory's position as its maker states them, in metres, at ascending times. */
export interface StatedAccuracy {
  readonly times: Float64Array;
  /** Of each of the two axes. */
  readonly horizontal: Float64Array;
  readonly vertical: Float64Array;
}

/** Metres. Distance is counted in strides of this, so that the jitter of a standing vehicle adds none. */
const STRIDE = 0.5;

/** Metres before and behind, over which the direction of travel is taken. */
const CHORD = 2;

function distancesAlong(positions: Float64Array): Float64Array {
  const distances = new Float64Array(positions.length / 3);
  let [anchor, covered] = [vec3.at(positions, 0), 0];
  for (let i = 1; i < distances.length; i++) {
    const position = vec3.at(positions, 3 * i);
    const step = vec3.distance(position, anchor);
    distances[i] = Math.max(covered + step, distances[i - 1]);
    if (step >= STRIDE) [anchor, covered] = [position, covered + step];
  }
  return distances;
}

/** Where a vehicle was, in the cloud's coordinates: metres, z up, and seconds. It needs two poses. */
export class Track {
  readonly times: Float64Array;
  readonly positions: Float64Array;
  /** Metres travelled, at each pose. */
  readonly distances: Float64Array;
  readonly #finder: IntervalFinder;

  constructor(times: Float64Array, positions: Float64Array) {
    this.times = times;
    this.positions = positions;
    this.distances = distancesAlong(positions);
    this.#finder = new IntervalFinder(times);
  }

  get start(): number {
    return this.times[0];
  }

  get end(): number {
    return this.times[this.times.length - 1];
  }

  positionAt(time: number): Vec3 {
    const finder = this.#finder;
    finder.seek(time);
    return [finder.read(this.positions, 3, 0), finder.read(this.positions, 3, 1), finder.read(this.positions, 3, 2)];
  }

  distanceAt(time: number): number {
    this.#finder.seek(time);
    return this.#finder.read(this.distances);
  }

  /** Its rows are the direction of travel, the level direction to its left, and the third, which points up. */
  axesAt(time: number): Mat3 {
    const distance = this.distanceAt(time);
    const behind = Math.max(firstNotBefore(this.distances, distance - CHORD) - 1, 0);
    const ahead = Math.min(firstNotBefore(this.distances, distance + CHORD), this.times.length - 1);
    const chord = vec3.sub(vec3.at(this.positions, 3 * ahead), vec3.at(this.positions, 3 * behind));
    if (Math.hypot(chord[0], chord[1]) < STRIDE) return mat3.IDENTITY;
    const along = vec3.normalize(chord);
    const left = vec3.normalize([-chord[1], chord[0], 0]);
    return mat3.fromRows(along, left, vec3.cross(along, left));
  }
}
