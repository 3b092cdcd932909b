// What follows from the vehicle's having wheels: it goes where it points, at the speed that they give.
import { type Factor, NO_SHIFT, VELOCITY, velocityOf } from "@fleetpose/estimation";
import { dense, type Mat3, mat3, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import { newestFrame, type Placed, type Segment } from "../segment.ts";
import { attach, shiftTo } from "../shifts.ts";
import { adaptVariance, clamp, robustWeight } from "./weighing.ts";

/** The forward axis is first taken when the speed is above this, in m/s, and this many of its sigmas. */
const AXIS_SPEED = 0.5;
const AXIS_SIGMAS = 6;
/** m/s. */
const SMALLEST_SLIP = 0.03;
const LARGEST_SLIP = 5;
const SMALLEST_WHEEL_SIGMA = 0.01;
/** Slip lasts longer than a frame, so each frame's is worth less than its size says. A factor on the variance. */
const SLIP_CORRELATION = 4;
const GATE = 16;
const ADAPTATION = 0.02;
/** Radians by which a vehicle leans, where no sensor tells. */
const LEAN = 0.1;

export const FIRST_SLIP_VARIANCE = 0.01;

/** Rows: forward, left and up. */
export function vehicleAxes(forward: Vec3, up: Vec3): Mat3 {
  const left = vec3.normalize(vec3.cross(up, forward));
  return mat3.fromRows(forward, left, vec3.cross(forward, left));
}

/** Takes the forward axis from the direction of travel, as soon as that is clear. */
export function findForwardAxis(segment: Segment): void {
  const { state, smoother, model } = segment;
  if (state.vehicle.vehicleFromBody || state.footing === "no_heading" || model.at.forwardAxis === undefined) return;
  const newest = smoother.estimate(smoother.length - 1);
  const velocity = velocityOf(newest);
  const speed = Math.hypot(velocity[0], velocity[1]);
  const variance = mat3.trace(dense.getBlock(smoother.covariance(), model.size, VELOCITY, VELOCITY));
  if (speed < Math.max(AXIS_SPEED, AXIS_SIGMAS * Math.sqrt(variance))) return;
  const sign = (newestFrame(segment).wheel?.speed ?? 0) < 0 ? -1 : 1;
  const forward = so3.unrotate(newest.rotation, vec3.scale(vec3.normalize(velocity), sign));
  state.vehicle.vehicleFromBody = vehicleAxes(forward, so3.unrotate(newest.rotation, [0, 0, 1]));
}

function weighNoSlip(segment: Segment, position: number, vehicleFromBody: Mat3, index: number): Placed {
  const { vehicle, frames } = segment.state;
  const { time } = frames[position];
  const [left, up] = vehicle.slipVariance.map(Math.sqrt);
  const factor: Factor = {
    kind: "no-slip",
    vehicleFromBody,
    index,
    shift: shiftTo(segment, position, time, [], time),
    sigmas: [left, up],
  };
  const innovation = segment.smoother.innovation(position, factor);
  const adapt = (row: number): number =>
    clamp(
      adaptVariance(vehicle.slipVariance[row], innovation, [row], ADAPTATION),
      SMALLEST_SLIP ** 2,
      LARGEST_SLIP ** 2,
    );
  vehicle.slipVariance = [adapt(0), adapt(1)];
  const widening = Math.sqrt(SLIP_CORRELATION) / robustWeight(innovation, GATE);
  return { position, factor: { ...factor, sigmas: [left * widening, up * widening] } };
}

function weighWheel(segment: Segment, time: number, measured: number, vehicleFromBody: Mat3, index: number): Placed {
  const { vehicle } = segment.state;
  const { position, shift } = attach(segment, time, segment.model.fromDriveClock);
  const factor: Factor = {
    kind: "wheel",
    measured,
    vehicleFromBody,
    index,
    shift,
    sigma: Math.sqrt(vehicle.wheelVariance),
  };
  const innovation = segment.smoother.innovation(position, factor);
  vehicle.wheelVariance = clamp(
    adaptVariance(vehicle.wheelVariance, innovation, [0], ADAPTATION),
    SMALLEST_WHEEL_SIGMA ** 2,
    LARGEST_SLIP ** 2,
  );
  return { position, factor: { ...factor, sigma: (factor.sigma * Math.SQRT2) / robustWeight(innovation, GATE) } };
}

/** Keeps the vehicle upright where no sensor sees its roll. */
function upright(position: number, vehicleFromBody: Mat3): Placed {
  const whitener = dense.identity(3).map((entry) => entry / LEAN);
  return {
    position,
    factor: { kind: "direction", inBody: vec3.at(vehicleFromBody, 6), measured: [0, 0, 1], shift: NO_SHIFT, whitener },
  };
}

/** The factors for the newest state. */
export function weighVehicle(segment: Segment): Placed[] {
  const { state, model, rig } = segment;
  const { vehicleFromBody } = state.vehicle;
  const position = state.frames.length - 1;
  if (!vehicleFromBody) return [];
  const { wheel, inertial, motion } = state.frames[position];
  const placed: Placed[] = [];
  if (model.at.forwardAxis !== undefined && (rig.platform === "wheeled" || state.byCourse)) {
    placed.push(weighNoSlip(segment, position, vehicleFromBody, model.at.forwardAxis));
  }
  if (wheel && model.at.wheel !== undefined)
    placed.push(weighWheel(segment, wheel.time, wheel.speed, vehicleFromBody, model.at.wheel));
  if (!inertial && !motion) placed.push(upright(position, vehicleFromBody));
  return placed;
}
