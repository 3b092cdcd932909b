// Where the scene does not hold the vehicle, the IMU alone would run away, and smear the map. Velocities from the receiver
// and the wheels keep it near. They are weighed so lightly that the LiDAR overrules them wherever it sees anything, and no
// position of the receiver's ever reaches the map.
import { WorldFrame } from "@fleetpose/geodesy";
import { type Vec3, vec3 } from "@fleetpose/geometry";
import type { Measurements, Place, TimedSolution } from "@fleetpose/messages";
import { observeGroundVelocity, observeSpeed } from "./inertial-filter.ts";
import type { Predictor } from "./predictor.ts";

/** m/s, added to a velocity's own sigma: its lever arm and its clock are not allowed for. */
const DOUBT = 0.3;
/** The share of a wheel speed that its scale may be off by, taken large since that error does not average out. */
const WHEEL_DOUBT = 0.1;
/** Seconds between two fixes from which a velocity is taken, where the receiver gives none. */
const SHORTEST_STEP = 0.4;
const LONGEST_STEP = 1.5;

export interface VelocityAid {
  lastFix: { readonly time: number; readonly place: Place } | null;
}

function velocityOf(aid: VelocityAid, { time, solution }: TimedSolution): { value: Vec3; variance: number } | null {
  const { velocity, position, covariance } = solution;
  if (velocity?.covariance) return { value: velocity.value, variance: velocity.covariance[0] };
  const { lastFix } = aid;
  const step = time - (lastFix?.time ?? -Infinity);
  if (!position || !covariance || step < SHORTEST_STEP) return null;
  aid.lastFix = { time, place: position };
  if (!lastFix || step > LONGEST_STEP) return null;
  // The mean over the step is half a step old.
  return {
    value: vec3.scale(new WorldFrame(lastFix.place).fromGeodetic(position), 1 / step),
    variance: covariance[0] / step ** 2 + step ** 2,
  };
}

export function aidVelocity({ inertial }: Predictor, aid: VelocityAid, { gnss, wheel }: Measurements): void {
  if (!inertial) return;
  const epoch = gnss.findLast(({ antenna }) => antenna === 0);
  const velocity = epoch && velocityOf(aid, epoch);
  if (velocity) observeGroundVelocity(inertial, velocity.value, Math.sqrt(velocity.variance + DOUBT ** 2));
  const speed = wheel.at(-1);
  if (speed !== undefined) observeSpeed(inertial, speed, DOUBT + WHEEL_DOUBT * Math.abs(speed));
}
