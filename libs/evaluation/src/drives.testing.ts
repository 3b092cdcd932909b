import { type Geodetic, nanoseconds } from "@fleetpose/geodesy";
import { type Pose, so3 } from "@fleetpose/geometry";
import { TrajectoryBuilder } from "./trajectory.ts";

export const START = 1_750_000_000_000_000_000n;

/** 10 m/s round a circle of 50 m, over gentle hills. */
export function onCircle(time: number): Pose {
  const angle = time / 5;
  return {
    translation: [50 * Math.sin(angle), 50 * (1 - Math.cos(angle)), 2 * Math.sin(time / 7)],
    rotation: so3.fromRollPitchYaw(0, 0, angle),
  };
}

export function stamps(from: number, to: number, rate: number) {
  return Array.from({ length: Math.round((to - from) * rate) + 1 }, (_, i) => from + i / rate);
}

export function sample(
  times: number[],
  poseAt: (time: number) => Pose,
  { origin = null as Geodetic | null, attitude = true } = {},
) {
  const builder = new TrajectoryBuilder();
  for (const time of times) {
    const { translation, rotation } = poseAt(time);
    builder.add(START + nanoseconds(time), translation, attitude ? rotation : null);
  }
  return builder.build(origin);
}
