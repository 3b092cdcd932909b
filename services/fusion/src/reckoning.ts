// Dead reckoning over the remembered frames, in a level frame with their assumed heading.
import { type ImuBias, integrate, makeState, NO_DELTA, propagate } from "@fleetpose/estimation";
import { type Pose, type Quat, se3, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { FrameInput } from "./segment.ts";

/** A frame from before the heading was known, with what was made of it then. */
export interface Remembered {
  readonly input: FrameInput;
  /** Level, with the assumed heading. */
  readonly rotation: Quat;
  /** In the frame of that time: the world's once there were fixes. */
  readonly velocity: Vec3;
  readonly velocitySigma: number;
  readonly bias: ImuBias;
  readonly standing: boolean;
  readonly isLocal: boolean;
}

/** A reckoned pose and velocity at a time in the frame with this place among the frames. */
export type Reckoning = (place: number, time: number) => { readonly pose: Pose; readonly velocity: Vec3 };

export function reckonByLidar(frames: readonly Remembered[]): Reckoning {
  const poses: Pose[] = [{ rotation: frames[0].rotation, translation: vec3.ZERO }];
  for (const { input } of frames.slice(1))
    poses.push(se3.compose(poses[poses.length - 1], input.motion?.previousFromBody ?? se3.IDENTITY));
  return (place, time) => {
    const end = Math.max(place, 1);
    const [from, to] = [frames[end - 1].input.time, frames[end].input.time];
    const velocity = vec3.scale(vec3.sub(poses[end].translation, poses[end - 1].translation), 1 / (to - from));
    return { pose: se3.interpolate(poses[end - 1], poses[end], (time - from) / (to - from)), velocity };
  };
}

/** To be asked in time order. Gravity is left out: it is vertical, and only the horizontal part is used. */
export function reckonByImu(frames: readonly Remembered[], samples: readonly number[]): Reckoning {
  const { bias } = frames.findLast(({ standing }) => standing) ?? frames[0];
  const start = makeState(9, { rotation: frames[0].rotation, translation: vec3.ZERO }, vec3.ZERO);
  let [delta, reached] = [NO_DELTA, frames[0].input.time];
  return (_, time) => {
    [delta, reached] = [integrate(samples, reached, time, bias, delta), time];
    const { rotation, position, velocity } = propagate(start, delta, vec3.ZERO);
    return { pose: { rotation, translation: position }, velocity };
  };
}

/** `forward` is the way in the body in which the wheels roll. The remembered attitudes give the turns. */
export function reckonByWheels(frames: readonly Remembered[], forward: Vec3): Reckoning {
  let [speed, translation] = [0, vec3.ZERO];
  const states = frames.map(({ input, rotation }, place) => {
    speed = input.wheel?.speed ?? speed;
    const velocity = so3.rotate(rotation, vec3.scale(forward, speed));
    if (place > 0) translation = vec3.addScaled(translation, velocity, input.time - frames[place - 1].input.time);
    return { pose: { rotation, translation }, velocity };
  });
  return (place) => states[place];
}
