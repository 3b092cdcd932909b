import { DEGREE, type Pose, se3, so3, vec3 } from "@fleetpose/geometry";
import type { LidarMount, Rig } from "@fleetpose/messages";
import { type Advice, listed, type RigError } from "../../calibration.ts";
import type { Frame } from "../../frame.ts";
import { fromScratch, type Restart, type Situation } from "../../live/restart.ts";
import type { Window } from "../../live/window.ts";
import { type Block, entries, type NoiseLevel } from "../../state-model.ts";
import type { Track } from "../../track.ts";
import { clockBlock } from "../clock-block.ts";
import type { Sensor } from "../sensor.ts";
import { sweepsCheck } from "./check.ts";
import { weighSweep } from "./gate.ts";
import { awaitsImuLag, followImuLag } from "./imu-lag.ts";
import { linearizeLidar } from "./lidar-factor.ts";
import { createLidarMemory, lidarMemory } from "./memory.ts";
import { mendSweep } from "./mend.ts";
import { NOMINAL_ERROR, observeSweeps, SWEEP_LEVELS, SWEEP_SIGMAS } from "./observe.ts";
import { bodyFromMounted, sweepErrorsOf, sweepFrame } from "./sweep-frame.ts";

/** How far off a mounting that is right may be, and the error below which it is corrected without a word. */
const MOUNT_SIGMA = 0.05 * DEGREE;
const WORTH_TELLING = 0.5 * DEGREE;
/** On a straight road the roll of a mount comes out degrees off, with a sigma of half a degree, and would tilt a map. */
const TRUSTED_MOUNT_SIGMA = 0.12 * DEGREE;
/** Seconds. At a steady speed a LiDAR's clock shows as little, and would shift a map along the road. */
const TRUSTED_CLOCK_SIGMA = 0.003;
/** m/s and rad/s below which the sweeps say that the vehicle stands. */
const STILL_SPEED = 0.02;
const STILL_RATE = 0.0033;

/** A sweep's error lies between 0.3 mm and 0.5 m. */
const SWEEP_LEVEL: NoiseLevel = {
  least: (3e-4 / NOMINAL_ERROR) ** 2,
  most: (0.5 / NOMINAL_ERROR) ** 2,
  gain: 0.1,
  span: 2,
};

function adviseOnMount({ name, bodyFromLidar }: LidarMount, { values }: RigError): Advice | null {
  const error = vec3.at(values, 0);
  const text =
    `The rotation of ${name} in the rig is ${(vec3.norm(error) / DEGREE).toFixed(1)}° off. The motion puts it at ` +
    `${listed(so3.multiply(so3.exp(error), bodyFromLidar.rotation), 5)}. The estimate was used; put it in the rig.`;
  return vec3.norm(error) < WORTH_TELLING ? null : { code: "lidar-rotation", sensor: name, text };
}

function blocks({ lidar: [mount], imu, gnss, estimateClocks }: Rig): Block[] {
  if (!mount) return [];
  const sensor = mount.name;
  const sigmas = Array(3).fill(MOUNT_SIGMA);
  const againstImu: Block[] = [
    {
      name: "lidarMount",
      sensor,
      entries: entries(3, 3 * DEGREE, 3e-6, 0.005),
      claim: {
        blame: 4,
        sigmas,
        trusted: TRUSTED_MOUNT_SIGMA,
        doubt: () => sigmas,
        advise: (error) => adviseOnMount(mount, error),
      },
    },
    {
      name: "sweepError",
      sensor,
      entries: SWEEP_SIGMAS.flatMap((sigma, axis) => entries(1, sigma, 0, Infinity, SWEEP_LEVELS[axis])),
      correlationTime: 0,
    },
  ];
  // The drive's clock is the receiver's, or without one the LiDAR's.
  const clock = clockBlock("lidarClock", mount, imu ? "other" : "of-states", {
    blame: 1,
    trusted: TRUSTED_CLOCK_SIGMA,
  });
  // At speed each surface is seen few times, and steps come out short: by this share for each square metre of their length.
  const shortfall = { name: "shortfall", sensor, entries: entries(1, 1e-4, 3e-6, Infinity) };
  return [...(imu ? againstImu : []), ...(gnss.length > 0 ? [...(estimateClocks ? [clock] : []), shortfall] : [])];
}

function take(track: Track, { index, time, motion }: Frame): void {
  if (track.rig.lidar.length === 0) return;
  const { frames } = lidarMemory(track);
  frames.push({ index, time, motion });
  while (frames[0].index < (track.nodes[0]?.index ?? index)) frames.shift();
}

function isStill(track: Track, from: number, to: number): boolean | null {
  const frames = lidarMemory(track).frames.filter(({ time }) => time > from && time <= to);
  let [move, turn] = [vec3.ZERO, vec3.ZERO];
  for (const { motion } of frames) {
    if (motion?.weakDirections !== 0) return null;
    move = vec3.add(move, motion.previousFromBody.translation);
    turn = vec3.add(turn, so3.log(motion.previousFromBody.rotation));
  }
  if (frames.length === 0) return null;
  return vec3.norm(move) < STILL_SPEED * (to - from) && vec3.norm(turn) < STILL_RATE * (to - from);
}

function stepOf(window: Window, { motion }: Frame): Pose | null {
  if (motion?.weakDirections !== 0) return null;
  const mounted = bodyFromMounted(window.calibrated().mean, sweepErrorsOf(window).mount);
  return se3.compose(se3.compose(mounted, motion.previousFromBody), se3.inverse(mounted));
}

/** A body that was only defined by its course has an attitude of its own once the sweeps show one. */
function restart(situation: Situation): Restart | null {
  const isOutdated = situation.window.basis.course === "by-definition" && situation.newest.frame.motion;
  return isOutdated ? fromScratch(situation) : followImuLag(situation);
}

export const lidar: Sensor = {
  name: "lidar",
  blocks,
  levels: Object.fromEntries(SWEEP_LEVELS.map((name) => [name, SWEEP_LEVEL])),
  factors: { lidar: linearizeLidar },
  createMemory: createLidarMemory,
  take,
  observe: observeSweeps,
  turnOf: ({ motion }) => motion?.previousFromBody.rotation ?? null,
  needsEveryFrame: ({ lidar: mounts }) => mounts.length > 0,
  isStill,
  sweepFrame,
  checks: [sweepsCheck],
  mends: { sweeps: mendSweep },
  live: {
    weigh: weighSweep,
    stepOf,
    upright: ({ lidar: [mount] }) => (mount ? so3.rotate(mount.bodyFromLidar.rotation, [0, 0, 1]) : null),
    doubtsStart: awaitsImuLag,
    restart,
  },
};
