import { clockSum } from "@fleetpose/estimation";
import type { Mat3 } from "@fleetpose/geometry";
import type { Rig } from "@fleetpose/messages";
import type { Frame } from "../../frame.ts";
import { type Block, clockTerm, entries } from "../../state-model.ts";
import { type MeanMotion, newestEstimate, newestNode, type Track } from "../../track.ts";
import type { Observation, Sensor } from "../sensor.ts";
import { forwardSpeedAt, inVehicleFrame } from "../vehicle/mean-velocity.ts";
import { wheelCheck, withoutSpeeds } from "./check.ts";
import { createWheelMemory, meanSpeed, wheelMemory } from "./memory.ts";
import { linearizeWheel, type WheelFactor } from "./wheel-factor.ts";

/** m/s: the sigma of a mean speed at a noise level of 1. */
const NOMINAL_SIGMA = 0.1;
/** Seconds for which its error lasts. */
const ERROR_TIME = 1;
const GATE = 16;
const LEVELS = ["wheel"];
/** The share of the way between two states that the samples must cover, and the seconds for which they are waited for. */
const COVERED = 0.9;
const PATIENCE = 1;
/** m/s below which the wheels say that the vehicle stands. */
const STILL_SPEED = 0.02;
/** m/s from which a speed has a sign beyond its noise. */
const CLEAR_SPEED = 0.2;
/** Seconds of samples that are kept from before the oldest state. */
const MARGIN = 2;

function blocks({ wheel: mount, estimateClocks, imu }: Rig): Block[] {
  if (!mount) return [];
  const sensor = mount.name;
  // Scale error, then metres to the right of the body.
  const errors = [...entries(1, 0.03, 1e-4, Infinity), ...entries(1, 0.5, 1e-3, Infinity)];
  // Seconds to add to its stamps. A vehicle's bus filters the speed, and so delays it.
  const offset = { name: "wheelOffset", sensor, entries: entries(1, 0.1, 1e-4, 0.02) };
  return [{ name: "wheel", sensor, entries: errors }, ...(estimateClocks && imu ? [offset] : [])];
}

function take(track: Track, { wheel: fresh }: Frame): void {
  const memory = wheelMemory(track);
  const { samples } = memory;
  samples.push(...fresh);
  memory.isSigned ||= fresh.some((speed, i) => i % 2 === 1 && speed < -CLEAR_SPEED);
  const oldest = (track.nodes[0]?.time ?? -Infinity) - MARGIN;
  let stale = 0;
  while (samples[stale + 2] < oldest) stale += 2;
  samples.splice(0, stale);
}

/** The change of the forward speed on the way to a state, in m/s². */
function accelerationTo(track: Track, position: number, vehicleFromBody: Mat3): number {
  const [before, after] = [position - 1, position].map((k) => forwardSpeedAt(track, k, vehicleFromBody));
  return (after - before) / (track.nodes[position].time - track.nodes[position - 1].time);
}

/**
 * What a reading says of the forward speed, where an IMU can tell what it lacks. Zero may stand for any creep, and is left to the
 * test for a standstill. Wheels that have shown no sign take the estimate's, once that has one.
 */
function signedSpeed(track: Track, position: number, reading: number, vehicleFromBody: Mat3): number | null {
  if (!track.nodes[position].inertial) return reading;
  if (reading === 0) return null;
  const estimated = forwardSpeedAt(track, position, vehicleFromBody);
  if (wheelMemory(track).isSigned) return reading;
  if (Math.abs(estimated) > CLEAR_SPEED / 2) return Math.sign(estimated) * reading;
  return reading > 2 * CLEAR_SPEED ? reading : null;
}

function observe(track: Track): Observation[] {
  const { nodes, model, basis } = track;
  const [index, { vehicleFromBody }] = [model.at.wheel, basis];
  if (index === undefined || !vehicleFromBody) return [];
  const memory = wheelMemory(track);
  const clocks = [...clockTerm(model.at.wheelOffset, 1), ...model.fromDriveClock];
  const offset = clockSum(newestEstimate(track), clocks);
  const observations: Observation<WheelFactor>[] = [];
  for (let position = 1; position < nodes.length; position++) {
    const [{ time: from }, { time, motion, jump, index: frame }] = [nodes[position - 1], nodes[position]];
    if (frame < memory.nextIndex) continue;
    const reading = meanSpeed(memory.samples, from - offset, time - offset, COVERED);
    if (reading === null && newestNode(track).time - time < PATIENCE) break;
    memory.nextIndex = frame + 1;
    const measured = reading === null ? null : signedSpeed(track, position, reading, vehicleFromBody);
    if (measured === null || jump?.position) continue;
    const factor: WheelFactor = {
      kind: "wheel",
      measured,
      motion: inVehicleFrame(vehicleFromBody, motion as MeanMotion),
      index,
      clocks,
      offset,
      acceleration: measured === 0 ? 0 : accelerationTo(track, position, vehicleFromBody),
      sigma: NOMINAL_SIGMA,
    };
    const repetition = Math.max(ERROR_TIME / (time - from), 1);
    observations.push({ position: position - 1, factor, time, levels: LEVELS, gate: GATE, repetition });
  }
  return observations;
}

export const wheel: Sensor = {
  name: "wheel",
  blocks,
  // An IMU shows only the wheels' quick errors. Unchecked, they may also be off by the nominal sigma for ten seconds on end.
  levels: { wheel: { least: 0.04, most: 2500, leastUnchecked: 10, gain: 0.04, span: 10 } },
  factors: { wheel: linearizeWheel },
  createMemory: createWheelMemory,
  take,
  observe,
  checks: [wheelCheck],
  mends: { wheel: withoutSpeeds },
  isStill(track, from, to): boolean | null {
    const speed = meanSpeed(wheelMemory(track).samples, from, to, 0.5);
    return speed === null ? null : Math.abs(speed) < STILL_SPEED;
  },
};
