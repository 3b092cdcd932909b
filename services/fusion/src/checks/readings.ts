// The last seconds of each sensor, boiled down to a few numbers a frame.
import { imuSamples } from "@fleetpose/estimation";
import { WorldFrame } from "@fleetpose/geodesy";
import { type Pose, type Vec3, vec3 } from "@fleetpose/geometry";
import type { Place, TimedSolution } from "@fleetpose/messages";
import type { Frame } from "../frame.ts";
import { LONGEST_IMU_GAP } from "../sensors/imu/readings.ts";
import { LONGEST_WHEEL_GAP } from "../sensors/wheel/memory.ts";
import type { Source } from "./fault.ts";
import { type BiasMeter, createBiasMeter, meterBias } from "./gyro-bias.ts";

/** Seconds. */
const KEPT = 9;

/** One frame. Null marks a sensor that said nothing of it. */
export interface Tick {
  readonly from: number;
  readonly to: number;
  /** The IMU's means, and the time of its last sample. */
  imu: { readonly force: Vec3; readonly rate: Vec3; readonly time: number } | null;
  /** The wheels' mean, their last sample and its time, and the time of the first sample in a row with that value. */
  wheel: { readonly speed: number; readonly last: number; readonly time: number; readonly since: number } | null;
  /** The body's motion, if the sweeps held all its directions. */
  sweep: Pose | null;
}

/** Metres or m/s east, north and up, with a horizontal and a vertical sigma. */
export interface Stated {
  readonly time: number;
  readonly value: Vec3;
  readonly sigma: number;
  readonly upSigma: number;
}

export interface Readings {
  readonly ticks: Tick[];
  /** Of the first antenna. The fixes are laid end to end, so only their differences have a meaning. */
  readonly fixes: (Stated & { readonly place: Place; readonly isFixed: boolean })[];
  readonly velocities: Stated[];
  readonly bias: BiasMeter;
  /** What the wheels read for each true m/s. Tyres and gears make that differ from 1, and fusion estimates it too. */
  wheelScale: number;
}

export function createReadings(): Readings {
  return { ticks: [], fixes: [], velocities: [], bias: createBiasMeter(), wheelScale: 1 };
}

function imuOf({ imu, time }: Frame, before: Tick["imu"] | undefined): Tick["imu"] {
  if (imu.length === 0) return before && time - before.time < LONGEST_IMU_GAP ? before : null;
  const sums = [0, 0, 0, 0, 0, 0];
  const share = imuSamples.SAMPLE_SIZE / imu.length;
  for (let at = 1; at < imu.length; at += imuSamples.SAMPLE_SIZE)
    for (let i = 0; i < 6; i++) sums[i] += imu[at + i] * share;
  return { force: vec3.at(sums, 0), rate: vec3.at(sums, 3), time: imuSamples.lastTime(imu) };
}

function wheelOf({ wheel, time }: Frame, before: Tick["wheel"] | undefined): Tick["wheel"] {
  if (wheel.length === 0)
    return before && time - before.time < LONGEST_WHEEL_GAP ? { ...before, speed: before.last } : null;
  let [sum, last, since] = [0, before?.last, before?.since ?? 0];
  for (let at = 0; at < wheel.length; at += 2) {
    if (wheel[at + 1] !== last) since = wheel[at];
    last = wheel[at + 1];
    sum += last;
  }
  return { speed: (2 * sum) / wheel.length, last: last as number, time: wheel[wheel.length - 2], since };
}

function stated(time: number, value: Vec3, covariance: readonly number[]): Stated {
  return { time, value, sigma: Math.sqrt(Math.max(covariance[0], covariance[4])), upSigma: Math.sqrt(covariance[8]) };
}

function addEpoch({ fixes, velocities }: Readings, { time, solution }: TimedSolution): void {
  const { position: place, covariance, velocity, quality } = solution;
  if (velocity?.covariance) velocities.push(stated(time, velocity.value, velocity.covariance));
  if (!place || !covariance) return;
  const last = fixes.at(-1);
  const value = last ? vec3.add(last.value, new WorldFrame(last.place).fromGeodetic(place)) : vec3.ZERO;
  fixes.push({ ...stated(time, value, covariance), place, isFixed: quality === "rtk_fixed" });
}

export function addFrame(readings: Readings, frame: Frame): void {
  const { ticks, fixes, velocities } = readings;
  const { time, motion } = frame;
  const before = ticks.at(-1);
  const sweep = motion?.weakDirections === 0 ? motion.previousFromBody : null;
  const from = before?.to ?? time;
  ticks.push({ from, to: time, imu: imuOf(frame, before?.imu), wheel: wheelOf(frame, before?.wheel), sweep });
  meterBias(readings.bias, ticks[ticks.length - 1].imu, time - from);
  for (const epoch of frame.gnss) if (epoch.antenna === 0) addEpoch(readings, epoch);
  while (ticks[0].to < time - KEPT) ticks.shift();
  for (const epochs of [fixes, velocities]) while (epochs[0]?.time < time - KEPT) epochs.shift();
}

/** Drops what a source has said since a time. */
export function forget({ ticks, fixes, velocities, bias }: Readings, source: Source, since: number): void {
  const epochs = source === "position" ? fixes : source === "velocity" ? velocities : [];
  while ((epochs.at(-1)?.time ?? -Infinity) > since) epochs.pop();
  if (source === "imu") bias.seconds = 0;
  const part = source === "sweeps" ? "sweep" : source === "imu" || source === "wheel" ? source : null;
  for (const tick of ticks) if (part && tick.to > since) tick[part] = null;
}

/** The mean of a value of the ticks between two times. Null unless all of them have it. */
export function meanOver(
  ticks: readonly Tick[],
  { from, to }: { readonly from: number; readonly to: number },
  numberOf: (tick: Tick) => number | null | undefined,
): number | null {
  let [sum, covered] = [0, 0];
  for (let i = ticks.length - 1; i >= 0 && ticks[i].to > from; i--) {
    const overlap = Math.min(ticks[i].to, to) - Math.max(ticks[i].from, from);
    if (overlap <= 0) continue;
    sum += (numberOf(ticks[i]) ?? Number.NaN) * overlap;
    covered += overlap;
  }
  return covered > 0.8 * (to - from) && !Number.isNaN(sum) ? sum / covered : null;
}
