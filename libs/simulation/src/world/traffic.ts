import { type Pose, vec3 } from "@fleetpose/geometry";
import { standOn } from "../motion/car.ts";
import type { Road } from "../motion/road.ts";
import type { SpeedPlan } from "../motion/speed-plan.ts";
import type { Random } from "../random.ts";
import type { Relief } from "./relief.ts";
import { box, type Solid } from "./world.ts";

/** A vehicle's solids, given the point of the ground under its middle. */
export type Bodywork = (base: Pose) => Solid[];

export const car: Bodywork = (base) => [
  box(base, [-2.2, -0.9, 0.2], [2.2, 0.9, 0.9]),
  box(base, [-1.6, -0.8, 0.9], [0.8, 0.8, 1.45]),
];

export const van: Bodywork = (base) => [
  box(base, [-2.8, -1, 0.25], [1.9, 1, 2.5]),
  box(base, [1.9, -1, 0.25], [2.8, 1, 1.2]),
];

/** 14 m long and 4 m high: a cab, a trailer and its wheels. */
export const truck: Bodywork = (base) => [
  box(base, [4.8, -1.25, 0.3], [7, 1.25, 3.4]),
  box(base, [-7, -1.27, 1.1], [4.4, 1.27, 4]),
  box(base, [-5.6, -1.2, 0], [-2.4, 1.2, 1.1]),
  box(base, [2.4, -1.2, 0], [4.8, 1.2, 1.1]),
];

export interface Mover {
  readonly bodywork: Bodywork;
  /** Metres left of the road's line. */
  readonly lane: number;
  readonly oncoming: boolean;
  readonly stationAt: (time: number) => number;
}

export interface Flow {
  readonly lane: number;
  /** m/s, negative for oncoming traffic. */
  readonly speed: number;
  /** Mean metres between vehicles. */
  readonly gap: number;
}

/** A lane of cars, vans and trucks. What leaves one end of the road comes back at the other. */
export function trafficFlow(road: Road, { lane, speed, gap }: Flow, random: Random): Mover[] {
  const [first, last] = road.extent;
  const span = last - first;
  const count = Math.max(Math.round(span / gap), 1);
  return Array.from({ length: count }, (_, i) => {
    const start = ((i + random.between(0, 0.7)) * span) / count;
    const bodywork = random.chance(0.7) ? car : random.chance(0.6) ? van : truck;
    const stationAt = (time: number): number => first + ((((start + speed * time) % span) + span) % span);
    return { bodywork, lane, oncoming: speed < 0, stationAt };
  });
}

/** Seconds over which a mover's velocity is taken. */
const GLANCE = 0.02;

/** Metres. Traffic does not give way, so whatever would drive through the surveying vehicle at a crossing is left out. */
const COLLISION_DISTANCE = 3;

/** Metres from the surveying vehicle, beyond which nothing sees a mover. */
const SIGHT = 130;

/** A world's `movingAt`, for movers around a vehicle that follows `plan`. */
export function moveTraffic(
  movers: readonly Mover[],
  road: Road,
  plan: SpeedPlan,
  relief: Relief,
): (time: number) => Solid[] {
  return (time) => {
    const own = road.at(plan.at(time)[0]);
    return movers.flatMap(({ bodywork, lane, oncoming, stationAt }) => {
      const spot = road.beside(stationAt(time), lane);
      const distance = Math.hypot(spot.x - own.x, spot.y - own.y);
      if (!(distance > COLLISION_DISTANCE && distance < SIGHT)) return [];
      const base = standOn(relief, { ...spot, heading: spot.heading + (oncoming ? Math.PI : 0) });
      const next = road.beside(stationAt(time + GLANCE), lane);
      const velocity = vec3.scale(vec3.sub([next.x, next.y, relief(next.x, next.y)], base.translation), 1 / GLANCE);
      return bodywork(base).map((part) => ({ ...part, velocity }));
    });
  };
}
