import { DEGREE } from "@fleetpose/geometry";
import { Spline } from "./spline.ts";

/** A piece of road of constant curvature, which is positive to the left. */
export interface Leg {
  readonly length: number;
  readonly curvature: number;
}

export function straight(length: number): Leg {
  return { length, curvature: 0 };
}

/** Positive degrees turn left. */
export function bend(degrees: number, radius: number): Leg {
  return { length: Math.abs(degrees) * DEGREE * radius, curvature: Math.sign(degrees) / radius };
}

export function lengthOf(legs: readonly Leg[]): number {
  return legs.reduce((sum, leg) => sum + leg.length, 0);
}

/** A place on the map, with a direction in radians counterclockwise from east. */
export interface Spot {
  readonly x: number;
  readonly y: number;
  readonly heading: number;
}

/** The spot that lies `forward` and `left` of another. */
export function shifted({ x, y, heading }: Spot, forward: number, left: number): Spot {
  const [cos, sin] = [Math.cos(heading), Math.sin(heading)];
  return { x: x + forward * cos - left * sin, y: y + forward * sin + left * cos, heading };
}

/** How far a place lies forward and left of a spot. */
export function offsetFrom(spot: Spot, x: number, y: number): [forward: number, left: number] {
  const [cos, sin] = [Math.cos(spot.heading), Math.sin(spot.heading)];
  return [(x - spot.x) * cos + (y - spot.y) * sin, (y - spot.y) * cos - (x - spot.x) * sin];
}

function advance(from: Spot, curvature: number, distance: number): Spot {
  if (curvature === 0) return shifted(from, distance, 0);
  const turn = curvature * distance;
  const { x, y } = shifted(from, Math.sin(turn) / curvature, (1 - Math.cos(turn)) / curvature);
  return { x, y, heading: from.heading + turn };
}

function traceLegs(legs: readonly Leg[], start: Spot, spacing: number, count: number): [Float64Array, Float64Array] {
  const [xs, ys] = [new Float64Array(count), new Float64Array(count)];
  let [leg, legStart, corner] = [0, 0, start];
  for (let i = 0; i < count; i++) {
    while (leg < legs.length - 1 && i * spacing > legStart + legs[leg].length) {
      corner = advance(corner, legs[leg].curvature, legs[leg].length);
      legStart += legs[leg++].length;
    }
    const spot = advance(corner, legs[leg].curvature, i * spacing - legStart);
    xs[i] = spot.x;
    ys[i] = spot.y;
  }
  return [xs, ys];
}

/** An open road runs straight on for this many metres before its start and after its end, out of a LiDAR's sight. */
const RUN_OUT = 150;

/** Metres. `distanceTo` sees no farther. */
const ROAD_SEARCH_RADIUS = 16;

function cellKey(column: number, row: number): number {
  return column * 65_536 + row;
}

/**
 * The line that a vehicle follows, on the map. It starts at the origin, and its bends are eased in and out. A place on
 * it is a station: metres along the legs, which is within a few percent of the distance driven in the tightest bend.
 */
export class Road {
  readonly length: number;
  /** The stations between which the road exists. */
  readonly extent: readonly [number, number];
  readonly #x: Spline;
  readonly #y: Spline;
  #cells: Map<number, number[]> | undefined;

  /** The legs of a closed road must end where and how they start. */
  constructor(legs: readonly Leg[], heading: number, closed: boolean = false) {
    const runOut = closed ? 0 : RUN_OUT;
    this.length = lengthOf(legs);
    this.extent = [-runOut, this.length + runOut];
    const count = Math.round(this.length + 2 * runOut);
    const layout = { start: -runOut, spacing: closed ? this.length / count : 1, closed, smoothing: 3 };
    const start = shifted({ x: 0, y: 0, heading }, -runOut, 0);
    const [xs, ys] = traceLegs([straight(runOut), ...legs, straight(runOut)], start, layout.spacing, count);
    this.#x = new Spline(xs, layout);
    this.#y = new Spline(ys, layout);
  }

  at(station: number): Spot & { readonly curvature: number } {
    const [x, dx, ddx] = this.#x.at(station);
    const [y, dy, ddy] = this.#y.at(station);
    const square = dx * dx + dy * dy;
    return { x, y, heading: Math.atan2(dy, dx), curvature: (dx * ddy - dy * ddx) / (square * Math.sqrt(square)) };
  }

  beside(station: number, left: number): Spot {
    return shifted(this.at(station), 0, left);
  }

  /** To the nearest whole station of any part of the road, and at most ROAD_SEARCH_RADIUS. */
  distanceTo(x: number, y: number): number {
    this.#cells ??= this.#index();
    const near = this.#cells.get(cellKey(Math.floor(x / ROAD_SEARCH_RADIUS), Math.floor(y / ROAD_SEARCH_RADIUS)));
    if (!near) return ROAD_SEARCH_RADIUS;
    let least = ROAD_SEARCH_RADIUS ** 2;
    for (let i = 0; i < near.length; i += 2) least = Math.min(least, (near[i] - x) ** 2 + (near[i + 1] - y) ** 2);
    return Math.sqrt(least);
  }

  /** Each cell lists the stations in it and in its eight neighbours. */
  #index(): Map<number, number[]> {
    const cells = new Map<number, number[]>();
    for (let station = this.extent[0]; station < this.extent[1]; station++) {
      const { x, y } = this.at(station);
      const [column, row] = [Math.floor(x / ROAD_SEARCH_RADIUS), Math.floor(y / ROAD_SEARCH_RADIUS)];
      for (let k = 0; k < 9; k++) {
        const key = cellKey(column + (k % 3) - 1, row + Math.floor(k / 3) - 1);
        const cell = cells.get(key) ?? [];
        cell.push(x, y);
        cells.set(key, cell);
      }
    }
    return cells;
  }
}
