// The first state of each kind of segment.
import { imuSamples } from "@fleetpose/estimation";
import type { WorldFrame } from "@fleetpose/geodesy";
import { type Pose, type Quat, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { Rig, TimedSolution } from "@fleetpose/messages";
import { poseInWorld } from "./aiding/map.ts";
import { vehicleAxes } from "./aiding/vehicle.ts";
import type { FramePose } from "./frame-pose.ts";
import type { Heading } from "./heading.ts";
import type { SegmentStart } from "./open-segment.ts";
import type { Remembered } from "./reckoning.ts";
import type { FrameInput } from "./segment.ts";

/** Radians, metres and m/s. A vehicle may be turning or braking when its drive starts, so gravity gives only a rough tilt. */
const TILT = 0.15;
const FOUND_HEADING = 0.5;
const UNKNOWN_POSITION = 100;
const UNKNOWN_VELOCITY = 30;
const KNOWN_VELOCITY = 1;
/** The sigma of what is fixed by choice, such as the origin and the heading of a drive's own frame. */
const CHOSEN = 1e-4;

/** The body's up as the frame's IMU samples give it, if there are some that could be gravity's. */
export function sensedUp({ imu, time }: FrameInput): Vec3 | null {
  if (imu.length === 0) return null;
  const { force } = imuSamples.meanReading(imu, imu[0] - 1e-3, time);
  return vec3.norm(force) > 5 && vec3.norm(force) < 15 ? force : null;
}

/** `rotation`, tilted as little as will make it level. With no IMU, a LiDAR is taken to stand upright. */
function level(rig: Rig, input: FrameInput, rotation: Quat | null): Quat {
  const up =
    sensedUp(input) ?? (rotation ? null : so3.rotate(rig.lidar[0]?.bodyFromLidar.rotation ?? so3.IDENTITY, [0, 0, 1]));
  const from = rotation ?? so3.IDENTITY;
  return up ? so3.multiply(so3.fromTwoVectors(so3.rotate(from, up), [0, 0, 1]), from) : from;
}

export function firstFix({ gnss }: FrameInput): TimedSolution | undefined {
  return gnss.find(({ solution }) => solution.position !== null);
}

/** Where a fix puts the body. */
function bodyAt(rig: Rig, world: WorldFrame, { antenna, solution }: TimedSolution, rotation: Quat): Vec3 {
  return vec3.sub(
    world.fromGeodetic(solution.position ?? world.origin),
    so3.rotate(rotation, rig.gnss[antenna].leverArm),
  );
}

/** In the drive's own frame, at its origin or from the `previous` pose. */
export function localStart(rig: Rig, input: FrameInput, previous: Pose | null): SegmentStart {
  const levelled = sensedUp(input) !== null;
  const rotation = level(rig, input, previous?.rotation ?? null);
  // Only wheels tell the speed here, and nothing tells their direction: it is taken as the body's x axis, made level.
  const up = so3.unrotate(rotation, [0, 0, 1]);
  const forward =
    Math.abs(up[0]) < 0.9 ? vec3.normalize(vec3.addScaled([1, 0, 0], up, -up[0])) : vec3.perpendiculars(up)[0];
  return {
    footing: "local",
    levelled,
    byCourse: false,
    origin: null,
    worldFromBody: { rotation, translation: previous?.translation ?? vec3.ZERO },
    velocity: vec3.ZERO,
    sigmas: { tilt: levelled ? TILT : CHOSEN, heading: CHOSEN, position: CHOSEN, velocity: UNKNOWN_VELOCITY },
    vehicleFromBody: rig.wheel && rig.lidar.length === 0 ? vehicleAxes(forward, up) : null,
  };
}

/** At the frame's fix, or failing that at the `previous` pose, with the heading as it was or else assumed. */
export function headingFreeStart(
  rig: Rig,
  world: WorldFrame,
  input: FrameInput,
  previous: Pose | null,
  isLevel: boolean,
): SegmentStart {
  const rotation = isLevel && previous ? previous.rotation : level(rig, input, previous?.rotation ?? null);
  const fix = firstFix(input);
  return {
    footing: "no_heading",
    levelled: isLevel || sensedUp(input) !== null,
    byCourse: false,
    origin: world.origin,
    worldFromBody: {
      rotation,
      translation: fix ? bodyAt(rig, world, fix, rotation) : (previous?.translation ?? vec3.ZERO),
    },
    velocity: fix?.solution.velocity?.value ?? vec3.ZERO,
    sigmas: { tilt: TILT, heading: CHOSEN, position: UNKNOWN_POSITION, velocity: UNKNOWN_VELOCITY },
    vehicleFromBody: null,
  };
}

/** In the frame of a map that is not tied to the Earth, where a match puts the body. */
export function mapStart(input: FrameInput, mapFromBody: Pose, { worldFromBody, velocity }: FramePose): SegmentStart {
  const levelled = sensedUp(input) !== null;
  return {
    footing: "local",
    levelled,
    byCourse: false,
    origin: null,
    isInMap: true,
    worldFromBody: mapFromBody,
    velocity: so3.rotate(mapFromBody.rotation, so3.unrotate(worldFromBody.rotation, velocity)),
    sigmas: { tilt: TILT, heading: FOUND_HEADING, position: UNKNOWN_POSITION, velocity: KNOWN_VELOCITY },
    vehicleFromBody: null,
  };
}

/** At the first of the remembered frames, now that the heading is known. */
export function alignedStart(
  rig: Rig,
  world: WorldFrame,
  frames: readonly Remembered[],
  { turn, byCourse, forward }: Heading,
): SegmentStart {
  const velocityAt = ({ velocity, isLocal }: Remembered): Vec3 => (isLocal ? so3.rotate(turn, velocity) : velocity);
  const place = Math.max(
    frames.findIndex(({ input }) => firstFix(input) ?? input.mapFix),
    0,
  );
  const [fix, { mapFix }] = [firstFix(frames[place].input), frames[place].input];
  const matched = mapFix ? poseInWorld(mapFix, world).translation : vec3.ZERO;
  let translation = fix ? bodyAt(rig, world, fix, so3.multiply(turn, frames[place].rotation)) : matched;
  for (let k = place; k > 0; k--)
    translation = vec3.addScaled(translation, velocityAt(frames[k]), frames[k - 1].input.time - frames[k].input.time);
  const known = frames.slice(0, 20).find(({ velocitySigma }) => velocitySigma < 2) ?? frames[0];
  return {
    footing: "aligned",
    levelled: true,
    byCourse,
    origin: world.origin,
    worldFromBody: { rotation: so3.multiply(turn, frames[0].rotation), translation },
    velocity: velocityAt(known),
    sigmas: { tilt: TILT, heading: FOUND_HEADING, position: UNKNOWN_POSITION, velocity: UNKNOWN_VELOCITY },
    vehicleFromBody: forward && vehicleAxes(forward, so3.unrotate(frames[0].rotation, [0, 0, 1])),
  };
}
