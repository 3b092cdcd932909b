// The last seconds cut into legs, over each of which every sensor gives a mean velocity.
import { quantile } from "@fleetpose/evaluation";
import { type Vec3, vec3 } from "@fleetpose/geometry";
import { meanOver, type Readings, type Stated, type Tick } from "./readings.ts";

/** Seconds between two fixes that still make a leg, and by which the last leg may end before the present. */
const LONGEST_LEG = 2.6;
const STALE = 1.3;
/** Rough fixes make longer legs, so that their velocity has about this sigma in m/s. */
const WANTED_SIGMA = 0.5;
/** Seconds by which two sensors' clocks and filters may differ before fusion has estimated that. */
export const CLOCK_DOUBT = 0.2;

export interface Span {
  readonly from: number;
  readonly to: number;
}

export interface ReceiverLeg extends Span {
  /** From the change of the position. */
  readonly moved: Omit<Stated, "time">;
  /** The mean of the velocities that the receiver gave. */
  readonly told: Omit<Stated, "time"> | null;
  readonly isFixed: boolean;
}

function meanVelocity(velocities: readonly Stated[], { from, to }: Span): ReceiverLeg["told"] {
  let [value, covered, sigma, upSigma] = [vec3.ZERO, 0, 0, 0];
  for (let i = 1; i < velocities.length; i++) {
    const [a, b] = [velocities[i - 1], velocities[i]];
    const [start, end] = [Math.max(a.time, from), Math.min(b.time, to)];
    if (end <= start || b.time - a.time > LONGEST_LEG) continue;
    const middle = vec3.lerp(a.value, b.value, ((start + end) / 2 - a.time) / (b.time - a.time));
    value = vec3.addScaled(value, middle, end - start);
    covered += end - start;
    [sigma, upSigma] = [Math.max(sigma, a.sigma, b.sigma), Math.max(upSigma, a.upSigma, b.upSigma)];
  }
  return covered > 0.8 * (to - from) ? { value: vec3.scale(value, 1 / covered), sigma, upSigma } : null;
}

/** Oldest first, with no gap between them, up to the last fix. None if that is old. */
export function receiverLegs(
  { fixes, ticks }: Readings,
  velocities: readonly Stated[],
  shortest: number,
  seconds: number,
): ReceiverLeg[] {
  const legs: ReceiverLeg[] = [];
  let end = fixes.at(-1);
  if (!end || ticks[ticks.length - 1].to - end.time > STALE) return legs;
  const earliest = end.time - seconds - 0.01;
  for (let i = fixes.length - 2; i >= 0 && fixes[i].time >= earliest; i--) {
    const start = fixes[i];
    const duration: number = end.time - start.time;
    const sigma = Math.hypot(start.sigma, end.sigma);
    if (duration > LONGEST_LEG) break;
    if (duration < Math.max(shortest, Math.min(sigma / WANTED_SIGMA, 1)) - 0.05) continue;
    const span = { from: start.time, to: end.time };
    const value = vec3.scale(vec3.sub(end.value, start.value), 1 / duration);
    const moved = { value, sigma: sigma / duration, upSigma: Math.hypot(start.upSigma, end.upSigma) / duration };
    legs.unshift({ ...span, moved, told: meanVelocity(velocities, span), isFixed: start.isFixed && end.isFixed });
    end = start;
  }
  return legs;
}

/** Oldest first, with no gap between them, over the newest ticks that `has` holds for. */
export function tickLegs(
  ticks: readonly Tick[],
  has: (tick: Tick) => unknown,
  shortest: number,
  seconds: number,
): Span[] {
  const legs: Span[] = [];
  const now = ticks[ticks.length - 1].to;
  for (let [i, to] = [ticks.length - 1, now]; i >= 0 && has(ticks[i]) && now - ticks[i].from < seconds + 0.01; i--) {
    if (to - ticks[i].from < shortest - 0.01) continue;
    legs.unshift({ from: ticks[i].from, to });
    to = ticks[i].from;
  }
  return legs;
}

export function median(values: readonly number[]): number {
  return quantile(values, 0.5);
}

export function horizontal([east, north]: Vec3): number {
  return Math.hypot(east, north);
}

/** The larger change of a leg's vector to those of its neighbours, in a second. */
export function changeAt(legs: readonly Span[], values: readonly Vec3[], i: number): number {
  const towards = (k: number): number =>
    legs[k]
      ? (2 * vec3.distance(values[k], values[i])) / Math.abs(legs[k].from + legs[k].to - legs[i].from - legs[i].to)
      : 0;
  return Math.max(towards(i - 1), towards(i + 1));
}

/** Whether the receiver's velocity bears out the change of its position. The two go wrong in different ways. */
export function isSeconded(legs: readonly ReceiverLeg[], i: number): boolean {
  const { moved, told } = legs[i];
  if (!told) return false;
  const change = changeAt(
    legs,
    legs.map((leg) => (leg.told ?? leg.moved).value),
    i,
  );
  const allowed = 3 * Math.hypot(moved.sigma, told.sigma) + CLOCK_DOUBT * change;
  return horizontal(vec3.sub(moved.value, told.value)) < allowed;
}

export function wheelSpeedOver({ ticks, wheelScale }: Readings, span: Span): number | null {
  return meanOver(ticks, span, ({ wheel }) => wheel && Math.abs(wheel.speed) / wheelScale);
}

export function sweepSpeedOver(ticks: readonly Tick[], span: Span): number | null {
  const along = (axis: number): number =>
    meanOver(ticks, span, ({ sweep, from, to }) => sweep && sweep.translation[axis] / (to - from)) ?? Number.NaN;
  const speed = Math.hypot(along(0), along(1), along(2));
  return Number.isNaN(speed) ? null : speed;
}

/** rad/s, or 0 with no IMU. */
export function turnRateOver(ticks: readonly Tick[], span: Span): number {
  return meanOver(ticks, span, ({ imu }) => imu && vec3.norm(imu.rate)) ?? 0;
}
