import type { Random } from "../random.ts";
import type { Road } from "./road.ts";
import { type Derivatives, Spline } from "./spline.ts";
import { randomWaves } from "./waves.ts";

export interface Stop {
  readonly station: number;
  /** Easing in and out takes about 3 s of it. A stop at station 0 starts the drive at rest. */
  readonly seconds: number;
}

export interface Itinerary {
  /** m/s on the straights, give or take 3%. */
  readonly cruise: number;
  readonly stops?: readonly Stop[];
  /** The station where the vehicle parks: the road's end unless given. */
  readonly distance?: number;
}

// An unhurried driver's limits, in m/s².
const SPEEDING_UP = 1.3;
const BRAKING = 1.8;
const CORNERING = 2.2;

/** Seconds between the spline's knots. */
const KNOT_SPACING = 0.25;

/** Seconds that smoothing spreads a change over, each way. */
const EASING = 2.5;

/** The speed at each whole station. */
function speedsAlong(road: Road, itinerary: Itinerary, random: Random): Float64Array {
  const { cruise, stops = [], distance = road.length } = itinerary;
  const mood = randomWaves(random, { shortest: 12 * cruise, longest: 60 * cruise, count: 3, rms: 0.03 });
  const speeds = new Float64Array(Math.round(distance) + 1).map((_, station) =>
    Math.min(cruise * (1 + mood(station)), Math.sqrt(CORNERING / Math.abs(road.at(station).curvature))),
  );
  const last = speeds.length - 1;
  for (const { station } of [...stops, { station: last }]) speeds[Math.round(station)] = 0;
  for (let i = 1; i <= last; i++) speeds[i] = Math.min(speeds[i], Math.sqrt(speeds[i - 1] ** 2 + 2 * SPEEDING_UP));
  for (let i = last; i > 0; i--) speeds[i - 1] = Math.min(speeds[i - 1], Math.sqrt(speeds[i] ** 2 + 2 * BRAKING));
  return speeds;
}

/** Where along its road a vehicle is at each moment. It slows for bends, and parks at the end. */
export class SpeedPlan {
  /** Seconds from the start until the vehicle has parked. */
  readonly duration: number;
  readonly #stations: Spline;

  constructor(road: Road, itinerary: Itinerary, random: Random) {
    const speeds = speedsAlong(road, itinerary, random);
    const waits = new Map(itinerary.stops?.map(({ station, seconds }) => [Math.round(station), seconds]));
    const start = -2 * EASING;
    const knots: number[] = [];
    const nextKnot = (): number => start + knots.length * KNOT_SPACING;
    while (nextKnot() < 0) knots.push(speeds[0] * nextKnot());
    let time = 0;
    for (let station = 0; station < speeds.length - 1; station++) {
      time += waits.get(station) ?? 0;
      const span = 2 / (speeds[station] + speeds[station + 1]);
      const acceleration = (speeds[station + 1] - speeds[station]) / span;
      while (nextKnot() < time + span) {
        const elapsed = Math.max(nextKnot() - time, 0);
        knots.push(station + elapsed * (speeds[station] + 0.5 * acceleration * elapsed));
      }
      time += span;
    }
    while (nextKnot() < time + 2 * EASING) knots.push(speeds.length - 1);
    this.duration = Math.ceil(time + EASING);
    this.#stations = new Spline(knots, { start, spacing: KNOT_SPACING, closed: false, smoothing: 2 });
  }

  /** Station, speed and acceleration. */
  at(time: number): Derivatives {
    return this.#stations.at(time);
  }

  /** When the vehicle reaches a station. */
  timeAt(station: number): number {
    let [early, late] = [0, this.duration];
    while (late - early > 1e-6) {
      const middle = (early + late) / 2;
      if (this.at(middle)[0] < station) early = middle;
      else late = middle;
    }
    return late;
  }
}
