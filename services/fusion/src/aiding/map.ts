// A map sets the frame: its matches count as exact, and the map's own uncertainty is added to what is put out. So vehicles in
// one map agree with each other, even where the map is off. Only a receiver that is surer than the map outranks it.
import { POSITION, poseOf } from "@fleetpose/estimation";
import { WorldFrame } from "@fleetpose/geodesy";
import { dense, mat3, type Pose, se3, so3, vec3 } from "@fleetpose/geometry";
import type { MapFix } from "@fleetpose/messages";
import type { MapFactor, MountError } from "../map-factor.ts";
import { type MapGate, NO_SLACK, newestFrame, type Placed, type Segment, type WindowFrame } from "../segment.ts";
import { isReached, onStateClock, shiftTo } from "../shifts.ts";
import { GAP, isHeldByMap } from "./recovery.ts";
import { clamp, robustWeight, surpriseOf } from "./weighing.ts";

const GATE = 40;
const ADAPTATION = 0.2;
/** Bounds on the factor that is learnt for the matches' variance. A keyframe is less exact than its points say. */
const SMALLEST_SCALE = 2;
const LARGEST_SCALE = 100;
/** Metres. A match that is surprising and this far off means that the estimate is wrong, and so many in a row prove it. */
const LOST = 0.3;
const MISSES_TO_YIELD = 3;
/** How many times surer than the map the receiver must be. */
const OUTRANKING = 2;
/** A map that is outranked still gives a young segment its attitude, to this many radians. */
const ROUGH_ATTITUDE = dense
  .identity(6)
  .slice(0, 18)
  .map((one) => one / 0.02);
/** Seconds for which the IMU is carried on to a match, so that it counts in its own frame even where the IMU lags. */
const EXTRAPOLATION = 0.08;
/** Seconds in which fixes outside the map make the estimate forget the map's error. */
const FORGETTING = 60;
/** Metres from its origin within which a map's frame serves as the world's. */
const NEAR_ORIGIN = 10_000;

export function createMapGate(isEntered: boolean): MapGate {
  return { isEntered, nextIndex: 0, lastAccepted: null, misses: 0, scale: 2 * SMALLEST_SCALE, sigma: null };
}

/** The world of a drive that has no fix yet. Null if the map is not tied to the Earth. */
export function worldOfMap({ origin, mapFromBody: { translation } }: MapFix): WorldFrame | null {
  const map = origin && new WorldFrame(origin);
  return !map || vec3.norm(translation) < NEAR_ORIGIN ? map : new WorldFrame(map.toGeodetic(translation));
}

export function poseInWorld({ origin, mapFromBody }: MapFix, world: WorldFrame | null): Pose {
  if (!origin || !world) return mapFromBody;
  return se3.compose(
    { rotation: so3.fromMatrix(world.worldFromLocal(origin)), translation: world.fromGeodetic(origin) },
    mapFromBody,
  );
}

/** Whether a segment's frame is one in which a match can be stated. */
export function canWeigh({ state }: Segment, { origin }: MapFix): boolean {
  return origin ? state.footing === "aligned" : state.map.isEntered;
}

export function mountErrorOf({ model, rig }: Segment): MountError | null {
  const index = model.at.lidarMount;
  return index === undefined ? null : { index, pivot: rig.lidar[0].bodyFromLidar.translation };
}

/** By the receiver, or through an outage by an estimate that is still the surer. */
function isOutranked(segment: Segment, { mapSigma }: MapFix): boolean {
  const { state, smoother, model } = segment;
  if (newestFrame(segment).time - state.gnss.lastEpoch < GAP) return OUTRANKING * state.gnss.sigma < mapSigma;
  if (state.map.sigma || state.gnss.lastAccepted === null) return false;
  const variance = mat3.trace(dense.getBlock(smoother.covariance(), model.size, POSITION, POSITION));
  return OUTRANKING * Math.sqrt(variance) < mapSigma;
}

/** Loosens the next tie, so that the estimate can go over to the map. */
function yieldToMap({ state }: Segment, miss: Pose): void {
  const [distance, attitude] = [vec3.norm(miss.translation), 2 * so3.angle(miss.rotation)];
  const gnssBias = state.gnss.sigma > 0 ? distance / state.gnss.sigma : 0;
  state.slack = { ...NO_SLACK, attitude, position: 2 * distance, velocity: 0.5 + 20 * attitude, gnssBias };
  state.map.misses = 0;
}

function weighFix(segment: Segment, position: number, { time }: WindowFrame, fix: MapFix): Placed[] {
  const { state, model, smoother, world } = segment;
  const gate = state.map;
  const factor: MapFactor = {
    kind: "map",
    worldFromSweep: poseInWorld(fix, world),
    shift: shiftTo(segment, position, time, model.fromLidarClock, onStateClock(segment, time, model.fromLidarClock)),
    mount: mountErrorOf(segment),
    sweepError: model.at.sweepError ?? null,
    whitener: Float64Array.from(fix.whitener, (entry) => entry / Math.sqrt(gate.scale)),
  };
  if (isOutranked(segment, fix)) {
    Object.assign(gate, { lastAccepted: null, sigma: 0 });
    return state.settling ? [{ position, factor: { ...factor, whitener: ROUGH_ATTITUDE } }] : [];
  }
  const innovation = smoother.innovation(position, factor);
  const miss = se3.between(poseOf(smoother.estimate(position)), factor.worldFromSweep);
  const wasHeld = isHeldByMap(segment);
  const isPlaced = gate.sigma !== null || state.gnss.lastAccepted !== null;
  if (isPlaced && innovation.chiSquared > GATE && (!wasHeld || vec3.norm(miss.translation) > LOST)) {
    if (!wasHeld || ++gate.misses >= MISSES_TO_YIELD) yieldToMap(segment, miss);
    return [];
  }
  const surprise = wasHeld ? surpriseOf(innovation.chiSquared / innovation.residual.length) : 0;
  const scale = clamp(gate.scale * (1 + ADAPTATION * surprise), SMALLEST_SCALE, LARGEST_SCALE);
  Object.assign(gate, { lastAccepted: time, misses: 0, scale, sigma: fix.mapSigma });
  const weight = Math.sqrt(robustWeight(innovation, GATE));
  return [{ position, factor: { ...factor, whitener: factor.whitener.map((entry) => entry * weight) } }];
}

/** The factors of the matches that the window has reached. */
export function weighMap(segment: Segment): Placed[] {
  const { state, model } = segment;
  const { frames, map, gnss } = state;
  const placed: Placed[] = [];
  for (let position = Math.max(map.nextIndex - frames[0].index, 0); position < frames.length; position++) {
    const frame = frames[position];
    const stateTime = onStateClock(segment, frame.time, model.fromLidarClock);
    if (frame.mapFix && !isReached(segment, stateTime - EXTRAPOLATION)) break;
    map.nextIndex = frame.index + 1;
    if (frame.mapFix && canWeigh(segment, frame.mapFix))
      placed.push(...weighFix(segment, position, frame, frame.mapFix));
  }
  const [before, { time }] = [frames.at(-2), newestFrame(segment)];
  if (map.sigma && before && !isHeldByMap(segment) && time - (gnss.lastAccepted ?? -Infinity) < GAP)
    map.sigma *= Math.exp((before.time - time) / FORGETTING);
  return placed;
}
