import { DEGREE, type Pose, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import { randomWaves, type Spectrum, smoothStep } from "../motion/waves.ts";
import type { Random } from "../random.ts";
import type { PoseError } from "./survey-scene.ts";

export function withError({ rotation, translation }: Pose, { shift, turn }: ReturnType<PoseError>): Pose {
  return { rotation: so3.multiply(so3.exp(turn), rotation), translation: vec3.add(translation, shift) };
}

/** Three independent signals, of these sizes. */
export function waves3(random: Random, band: Omit<Spectrum, "rms">, sizes: Vec3): (time: number) => Vec3 {
  const [x, y, z] = sizes.map((rms) => randomWaves(random, { ...band, rms }));
  return (time) => [x(time), y(time), z(time)];
}

/** A thousand values, from 0 to `duration`. */
export function sampled(signal: (time: number) => number, duration: number): number[] {
  return Array.from({ length: 1000 }, (_, i) => signal((duration * (i + 0.5)) / 1000));
}

/** The step is this many metres and seconds in a pass that is 0.41 m off. */
const [STEP, STEP_TIME, USUAL_RMS] = [0.15, 0.1, 0.41];

/** A position that wanders over 15 to 120 s and steps once, `rms` metres off over the pass; and an attitude to match. */
export function wanderingError(rms: number, duration: number, random: Random): PoseError {
  const band = { shortest: 15, longest: 120, count: 5 };
  const wander = waves3(random, band, [1, 1, 0.8]);
  const turn = waves3(random, band, vec3.scale([0.03, 0.03, 0.1], DEGREE));
  const step = vec3.scale(vec3.normalize(random.normal3(1)), STEP);
  const stepAt = duration * random.between(0.3, 0.7);
  const shift = (time: number, size: number): Vec3 =>
    vec3.addScaled(vec3.scale(wander(time), size), step, smoothStep(time, stepAt, stepAt + STEP_TIME));
  let size = USUAL_RMS;
  for (let round = 0; round < 8; round++) {
    size *= USUAL_RMS / (Math.hypot(...sampled((time) => vec3.norm(shift(time, size)), duration)) / Math.sqrt(1000));
  }
  return (time) => ({
    shift: vec3.scale(shift(time, size), rms / USUAL_RMS),
    turn: vec3.scale(turn(time), rms / USUAL_RMS),
  });
}
