import { DEGREE, type Pose, se3, so3, vec3 } from "@fleetpose/geometry";
import type { Random } from "../random.ts";
import type { Relief } from "../world/relief.ts";
import { type Road, type Spot, shifted } from "./road.ts";
import type { SpeedPlan } from "./speed-plan.ts";
import type { Trajectory } from "./trajectory.ts";
import { randomWaves } from "./waves.ts";

/** Of the rear axle above the road, metres. */
const AXLE_HEIGHT = 0.33;

const HALF_TRACK = 0.8;

// How far the body leans on its springs, in radians per m/s².
const ROLL_GRADIENT = 0.45 * DEGREE;
const PITCH_GRADIENT = 0.25 * DEGREE;

/** m/s at which the road shakes the body half as much as it does at speed. */
const HALF_SHAKE_SPEED = 5;

/** Stands a frame on the ground: x along the spot's heading, and z square to the slope. */
export function standOn(relief: Relief, spot: Spot): Pose {
  const heightAt = (forward: number, left: number): number => {
    const { x, y } = shifted(spot, forward, left);
    return relief(x, y);
  };
  const climb = (heightAt(HALF_TRACK, 0) - heightAt(-HALF_TRACK, 0)) / (2 * HALF_TRACK);
  const camber = (heightAt(0, HALF_TRACK) - heightAt(0, -HALF_TRACK)) / (2 * HALF_TRACK);
  const roll = Math.atan(camber / Math.sqrt(1 + climb * climb));
  return {
    rotation: so3.fromRollPitchYaw(roll, -Math.atan(climb), spot.heading),
    translation: [spot.x, spot.y, relief(spot.x, spot.y)],
  };
}

/** The body swaying at 0.6 to 2.5 Hz, and a fiftieth as much of the wheels hopping at 7 to 13 Hz. */
function shaking(random: Random, rms: number): (time: number) => number {
  const sway = randomWaves(random, { shortest: 0.4, longest: 1.7, count: 5, rms });
  const hop = randomWaves(random, { shortest: 1 / 13, longest: 1 / 7, count: 2, rms: rms / 50 });
  return (time) => sway(time) + hop(time);
}

/**
 * The trajectory of a car's body: x forward, y left and z up from the middle of the rear axle. That point follows the
 * road with no slip, while the body leans in bends, dives under braking and is shaken by the road.
 */
export function driveCar(road: Road, plan: SpeedPlan, relief: Relief, random: Random): Trajectory {
  const heave = shaking(random, 0.003);
  const roll = shaking(random, 0.15 * DEGREE);
  const pitch = shaking(random, 0.12 * DEGREE);
  return (time) => {
    const [station, speed, acceleration] = plan.at(time);
    const spot = road.at(station);
    const shake = (speed * speed) / (speed * speed + HALF_SHAKE_SPEED ** 2);
    const ground = standOn(relief, spot);
    // The axle is raised straight up: along the ground's normal it would slip sideways as the camber changes.
    const axle = { rotation: ground.rotation, translation: vec3.add(ground.translation, [0, 0, AXLE_HEIGHT]) };
    const lean = ROLL_GRADIENT * speed * speed * spot.curvature + shake * roll(time);
    const dive = -PITCH_GRADIENT * acceleration + shake * pitch(time);
    return se3.compose(axle, { rotation: so3.exp([lean, dive, 0]), translation: [0, 0, shake * heave(time)] });
  };
}
