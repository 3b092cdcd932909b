import { driveCar } from "../motion/car.ts";
import type { Road } from "../motion/road.ts";
import type { SpeedPlan } from "../motion/speed-plan.ts";
import type { Trajectory } from "../motion/trajectory.ts";
import type { Random } from "../random.ts";
import type { GnssGrade } from "../sensors/gnss.ts";
import type { Relief } from "../world/relief.ts";
import type { World } from "../world/world.ts";

/** Seconds from the drive's start. */
export type Span = readonly [from: number, to: number];

/** What happens on a drive, whatever records it. */
export interface Scene {
  readonly worldFromVehicle: Trajectory;
  /** Seconds, of the whole scenario. */
  readonly duration: number;
  /** Built only if a LiDAR looks. Null: the vehicle carries none. */
  readonly buildWorld: (() => World) | null;
  /** When the sky is hidden. */
  readonly outages: readonly Span[];
}

export interface Scenario {
  readonly gnss: GnssGrade;
  /** Two more antennas, which give baselines from the first. */
  readonly baselines?: boolean;
  readonly wheel?: boolean;
  /** Every sensor is stamped by the host as it arrives. */
  readonly hostStamps?: boolean;
  /** `duration` is the one asked for, if any. It must not change the world. */
  stage(random: Random, duration: number | undefined): Scene;
}

/** Seeds start in every direction, so that no estimator gains by guessing east. */
export function anyHeading(random: Random): number {
  return random.fork("heading").between(-Math.PI, Math.PI);
}

/** A car's drive from end to end, under an open sky and with nothing to see. */
export function carScene(road: Road, plan: SpeedPlan, relief: Relief, random: Random): Scene {
  const worldFromVehicle = driveCar(road, plan, relief, random.fork("suspension"));
  return { worldFromVehicle, duration: plan.duration, buildWorld: null, outages: [] };
}
