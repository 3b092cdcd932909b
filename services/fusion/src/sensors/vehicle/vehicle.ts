// What follows from the vehicle's having wheels: it goes where it points, and at times it stands.
import { NO_PROPAGATION, velocityOf } from "@fleetpose/estimation";
import { dense, type Mat3, so3, vec3 } from "@fleetpose/geometry";
import type { Rig } from "@fleetpose/messages";
import type { Advice } from "../../calibration.ts";
import { test, weighByInnovation, weighted } from "../../live/weighing.ts";
import type { Window } from "../../live/window.ts";
import { type Block, entries, type NoiseLevel } from "../../state-model.ts";
import { GAP, newestEstimate, newestNode, type Track } from "../../track.ts";
import type { DirectionFactor } from "../heading/direction-factor.ts";
import type { Learnt, Observation, Sensor, WeightedFactor } from "../sensor.ts";
import { lastWheelSpeed } from "../wheel/memory.ts";
import { forwardSpeedAt, inVehicleFrame } from "./mean-velocity.ts";
import { createVehicleMemory, levelledXAxis, vehicleAxes } from "./memory.ts";
import { linearizeNoSlip, type NoSlipFactor } from "./no-slip-factor.ts";
import { observeStandstill } from "./standstill.ts";
import { linearizeStandstill } from "./standstill-factor.ts";

/** The forward axis is first taken when the speed is above this, in m/s, and this many of its sigmas. */
const AXIS_SPEED = 0.5;
const AXIS_SIGMAS = 6;
/** m/s: the sigma of the slip at a noise level of 1. */
const NOMINAL_SLIP = 0.1;
/** Seconds for which slip lasts. */
const SLIP_TIME = 1;
/** m/s. What slips more than this has no wheels, or is being carried: its slip lasts, and tells nothing. */
const MOST_SLIP = 0.15;
const SLIP_STEEPNESS = 8;
/** Seconds of fixes in which a large slip is forgotten. */
const SLIP_MEMORY = 8;
/** m/s. */
const ROLLING_SPEED = 0.15;
const GATE = 16;
/** Radians by which a vehicle leans, where no sensor tells. */
const LEAN = 0.1;

const SLIP_LEVEL: NoiseLevel = {
  least: (0.035 / NOMINAL_SLIP) ** 2,
  most: (5 / NOMINAL_SLIP) ** 2,
  gain: 0.04,
  span: 10,
};
const SLIP_LEVELS = ["slip-left", "slip-up"];

function blocks({ platform, imu, lidar }: Rig): Block[] {
  const seesTurns = imu !== null || lidar.length > 0;
  if (platform !== "wheeled" && seesTurns) return [];
  // Slopes of the forward axis, then metres ahead of the fixed axle. Where nothing sees the body, the axis is a definition.
  const axis = [...entries(2, seesTurns ? 0.2 : 1e-4, 4e-4, 0.02, "forward-axis"), ...entries(1, 1.5, 1e-3, Infinity)];
  // Radians for each m/s², of which a car's tyres and springs give a few thousandths. Then metres ahead of the pitch axis.
  const suspension = [...entries(2, 0.01, 1e-6, Infinity), ...entries(1, 1, 1e-3, Infinity)];
  return [
    { name: "forwardAxis", sensor: null, entries: axis },
    { name: "suspension", sensor: null, entries: suspension },
  ];
}

/** m/s. */
function slipOf(levelOf: (name: string) => number): number {
  return NOMINAL_SLIP * Math.sqrt(Math.max(...SLIP_LEVELS.map(levelOf)));
}

function observeNoSlip(track: Track, vehicleFromBody: Mat3): Observation<NoSlipFactor>[] {
  const { nodes, model, rig, basis } = track;
  const { time, motion, jump } = newestNode(track);
  const { forwardAxis: axis, suspension: gains } = model.at;
  const isWheeled = rig.platform === "wheeled" || basis.course === "by-definition";
  // A position that was let jump must not be pinned again.
  if (axis === undefined || gains === undefined || !isWheeled || !motion || jump?.position) return [];
  // Wheels that do not roll hold nothing against a lift or a deck that carries them.
  if (newestNode(track).inertial && Math.abs(forwardSpeedAt(track, nodes.length - 1, vehicleFromBody)) < ROLLING_SPEED)
    return [];
  const factor: NoSlipFactor = {
    kind: "no-slip",
    motion: inVehicleFrame(vehicleFromBody, motion),
    axis,
    gains,
    sigmas: [NOMINAL_SLIP, NOMINAL_SLIP],
  };
  const position = nodes.length - 2;
  const repetition = Math.max(SLIP_TIME / (time - nodes[position].time), 1);
  const slip = slipOf((name) => track.level(name));
  const trust = 1 / (1 + (slip / MOST_SLIP) ** SLIP_STEEPNESS);
  return [{ position, factor, time, levels: SLIP_LEVELS, gate: GATE, repetition, trust }];
}

/** Keeps the vehicle upright where no sensor sees its roll. */
function observeUpright(track: Track, vehicleFromBody: Mat3): Observation<DirectionFactor>[] {
  const { time, inertial, turn } = newestNode(track);
  if (inertial || turn) return [];
  const factor: DirectionFactor = {
    kind: "direction",
    inBody: vec3.at(vehicleFromBody, 6),
    measured: [0, 0, 1],
    propagation: NO_PROPAGATION,
    askew: null,
    whitener: dense.identity(3).map((entry) => entry / LEAN),
  };
  return [{ position: track.nodes.length - 1, factor, time, gate: Infinity }];
}

function observe(track: Track): Observation[] {
  const { vehicleFromBody } = track.basis;
  const standstills = observeStandstill(track);
  if (!vehicleFromBody) return standstills;
  return [...standstills, ...observeNoSlip(track, vehicleFromBody), ...observeUpright(track, vehicleFromBody)];
}

/**
 * Once the factor has lost its weight, the sideways velocity is known too poorly to show that the slip is small again. So a large
 * slip is forgotten unless the fixes keep showing it.
 */
function forgetSlip(window: Window): void {
  const { state, nodes } = window;
  const { time } = newestNode(window);
  if (time - (state.lastPlaced ?? -Infinity) > GAP / 2) return;
  const kept = Math.exp((nodes[nodes.length - 2].time - time) / SLIP_MEMORY);
  for (const name of SLIP_LEVELS)
    if (window.level(name) > 1) state.levels[name] = Math.max(window.level(name) * kept, 1);
}

function weigh(window: Window, observation: Observation): WeightedFactor | null {
  if (observation.factor.kind === "no-slip") forgetSlip(window);
  if (!observation.isStandstill) return weighByInnovation(window, observation);
  return test(window, observation).chiSquared > observation.gate ? null : weighted(window, observation, 1);
}

/** Takes the forward axis from the direction of travel, as soon as that is clear. */
function findForwardAxis(window: Window): void {
  const { basis, model, rig } = window;
  if (basis.vehicleFromBody || basis.alignment === "no_heading") return;
  if (model.at.forwardAxis === undefined && !rig.wheel) return;
  const newest = newestEstimate(window);
  const up = so3.unrotate(newest.rotation, [0, 0, 1]);
  // Where only wheels tell the speed, nothing tells their direction.
  if (basis.alignment === "local" && rig.wheel && rig.lidar.length === 0) {
    window.amend({ vehicleFromBody: vehicleAxes(levelledXAxis(up), up) });
    return;
  }
  const velocity = velocityOf(newest);
  if (Math.hypot(velocity[0], velocity[1]) < Math.max(AXIS_SPEED, AXIS_SIGMAS * window.velocitySigma())) return;
  const sign = lastWheelSpeed(window) < 0 ? -1 : 1;
  const forward = so3.unrotate(newest.rotation, vec3.scale(vec3.normalize(velocity), sign));
  window.amend({ vehicleFromBody: vehicleAxes(forward, up) });
}

function remark({ platform, imu }: Rig, { level }: Learnt): Advice | null {
  const slip = slipOf(level);
  const text =
    `The rig moved sideways or up and down at about ${slip.toFixed(1)} m/s, which no vehicle on wheels does, so it was not held ` +
    'to its course. If it is carried, flown or afloat, put "platform: free" in the rig.';
  return platform === "wheeled" && imu && slip > MOST_SLIP ? { code: "platform-free", sensor: null, text } : null;
}

export const vehicle: Sensor = {
  name: "vehicle",
  blocks,
  levels: {
    "forward-axis": { least: 1, most: 100, gain: 0, span: Infinity },
    "slip-left": SLIP_LEVEL,
    "slip-up": SLIP_LEVEL,
  },
  factors: { "no-slip": linearizeNoSlip, standstill: linearizeStandstill },
  createMemory: createVehicleMemory,
  observe,
  remark,
  live: { weigh, review: findForwardAxis },
};
