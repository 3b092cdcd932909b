import { MOTION_SIZE } from "@fleetpose/estimation";
import { DEGREE } from "@fleetpose/geometry";
import type { Rig } from "@fleetpose/messages";
import type { Advice } from "../../calibration.ts";
import { fromScratch, type Restart, type Situation } from "../../live/restart.ts";
import type { Walk } from "../../random-walk.ts";
import { type Block, entries } from "../../state-model.ts";
import { newestNode, type Track } from "../../track.ts";
import { CLOCK_ENTRIES, clockBlock } from "../clock-block.ts";
import type { Learnt, Sensor } from "../sensor.ts";
import { axesCheck } from "./check-axes.ts";
import { imuRepeatsCheck } from "./check-repeats.ts";
import { watchForClockStep } from "./clock-step.ts";
import { linearizeConstantVelocity } from "./constant-velocity-factor.ts";
import { linearizeImu } from "./imu-factor.ts";
import { createImuMemory } from "./memory.ts";
import { mendSamples } from "./mend.ts";
import { sensedUp } from "./readings.ts";

/** Seconds. When the position has to jump, a step of the IMU's clock may be why. */
const CLOCK_STEP_SIGMA = 0.05;

/** An IMU's filters and its driver delay its stamps as often as not, so its clock is believed only on good evidence. */
const CONVINCING = 0.992;

/** No sound gyro has it. */
const LARGE_SCALE_ERROR = 0.03;

function blocks({ imu, gnss, lidar, estimateClocks }: Rig): Block[] {
  if (!imu) return [];
  const sensor = imu.name;
  const hasClock = estimateClocks && gnss.length + lidar.length > 0;
  return [
    { name: "gyroBias", sensor, entries: entries(3, 0.5 * DEGREE, 3e-5, 0.01, "gyro-bias") },
    { name: "accelBias", sensor, entries: entries(3, 0.15, 1e-3, Infinity, "accel-bias") },
    { name: "gyroScale", sensor, entries: entries(3, 0.005, 1e-5, Infinity) },
    ...(hasClock
      ? [clockBlock("imuClock", imu, "of-states", { blame: 3, trusted: null, convincing: CONVINCING })]
      : []),
  ];
}

function adjustWalk(track: Track, { sigmas }: Walk): void {
  const index = track.model.at.imuClock;
  if (index !== undefined && newestNode(track).jump?.position)
    sigmas.splice(index - MOTION_SIZE, 2, CLOCK_STEP_SIGMA, CLOCK_ENTRIES[1].sigma);
}

function remark({ imu }: Rig, { block }: Learnt): Advice | null {
  const { values = [], sigmas = [] } = block("gyroScale") ?? {};
  const axis = values.findIndex((value, i) => Math.abs(value) > LARGE_SCALE_ERROR + 3 * sigmas[i]);
  if (!imu || axis < 0) return null;
  const text =
    `The gyro's ${"xyz"[axis]} axis of ${imu.name} reads about ${(1 / (1 - values[axis])).toFixed(2)} times what it should. ` +
    "The estimate was used; check the range that its driver assumes.";
  return { code: "gyro-scale", sensor: imu.name, text };
}

/** An attitude that did not rest on gravity is found anew once it can. */
function restart(situation: Situation): Restart | null {
  const { levelled, alignment, course } = situation.window.basis;
  const lacksGravity = course === "by-definition" || (!levelled && alignment !== "aligned");
  return lacksGravity && sensedUp(situation.newest.frame) ? fromScratch(situation) : null;
}

/** The IMU is the process model, so both solutions call `takeSamples` and `motionTo` themselves. */
export const imu: Sensor = {
  name: "imu",
  blocks,
  levels: {
    gyro: { least: 0.25, most: 1e8, gain: 0, span: 2 },
    accel: { least: 0.25, most: 1e8, gain: 0, span: 2 },
    "gyro-bias": { least: 0.1, most: 1e3, gain: 0, span: Infinity },
    "accel-bias": { least: 0.1, most: 1e3, gain: 0, span: Infinity },
    "free-turn": { least: 1, most: 100, gain: 0, span: 4 },
    "free-move": { least: 1, most: 100, gain: 0, span: 4 },
  },
  factors: { imu: linearizeImu, "constant-velocity": linearizeConstantVelocity },
  createMemory: createImuMemory,
  adjustWalk,
  remark,
  checks: [imuRepeatsCheck, axesCheck],
  mends: { imu: mendSamples },
  live: { review: watchForClockStep, restart },
};
