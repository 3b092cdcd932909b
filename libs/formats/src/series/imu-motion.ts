// What an IMU's own numbers say about their units. Nothing here assumes how it is mounted.
import { DEGREE, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { ImuSample } from "@fleetpose/messages";
import { type GnssReading, median, quantile } from "../drive/stream.ts";

/** Means over half a second, which are free of vibration. */
export interface MeanMotion {
  readonly time: bigint;
  readonly accel: Vec3;
  readonly gyro: Vec3;
}

const WINDOW_SECONDS = 0.5;
const EARTH_RADIUS = 6.37e6;

/** Of the first `seconds`. */
export function meanMotions(samples: Iterable<ImuSample>, seconds: number): MeanMotion[] {
  const means: MeanMotion[] = [];
  let [start, count, accel, gyro] = [0n, 0, vec3.ZERO, vec3.ZERO];
  const close = (): void => {
    means.push({ time: start, accel: vec3.scale(accel, 1 / count), gyro: vec3.scale(gyro, 1 / count) });
    [count, accel, gyro] = [0, vec3.ZERO, vec3.ZERO];
  };
  for (const sample of samples) {
    if (count > 0 && Math.abs(Number(sample.time - start)) >= WINDOW_SECONDS * 1e9) close();
    if (means.length * WINDOW_SECONDS >= seconds) break;
    if (count++ === 0) start = sample.time;
    accel = vec3.add(accel, sample.accel);
    gyro = vec3.add(gyro, sample.gyro);
  }
  if (count > 0) close();
  return means;
}

function meanAccel(motions: readonly MeanMotion[]): Vec3 {
  return vec3.scale(motions.map(({ accel }) => accel).reduce(vec3.add, vec3.ZERO), 1 / motions.length);
}

function turnRate({ accel, gyro }: MeanMotion): number {
  return vec3.dot(gyro, vec3.normalize(accel));
}

/**
 * Rates about the vertical over the rate at which the GNSS course turns: 1 for rad/s, 57 for deg/s. NaN with few turns.
 * The course is taken over legs of `legSeconds`.
 */
export function turnRatio(motions: readonly MeanMotion[], fixes: Iterable<GnssReading>, legSeconds: number): number {
  const track: { time: bigint; east: number; north: number }[] = [];
  for (const { time, solution } of fixes) {
    const { position, quality } = solution;
    if (time > motions[motions.length - 1].time) break;
    const since = Number(time - (track.at(-1)?.time ?? motions[0].time)) / 1e9;
    if (!position || quality === "none" || since < (track.length > 0 ? legSeconds - 0.1 : 0)) continue;
    track.push({ time, east: EARTH_RADIUS * position.longitude, north: EARTH_RADIUS * position.latitude });
  }
  const legs = track.slice(1).map((to, i) => {
    const [east, north] = [(to.east - track[i].east) * Math.cos(to.north / EARTH_RADIUS), to.north - track[i].north];
    return { time: (to.time + track[i].time) / 2n, course: Math.atan2(north, east), length: Math.hypot(east, north) };
  });
  const ratios = legs.slice(1).flatMap((to, i) => {
    const [from, span] = [legs[i], Number(to.time - legs[i].time) / 1e9];
    const turn = so3.wrapAngle(to.course - from.course);
    if (Math.min(from.length, to.length) < 5 || span > 1.5 * legSeconds || Math.abs(turn) < 0.1) return [];
    const rates = motions.filter(({ time }) => time >= from.time && time < to.time).map(turnRate);
    return rates.length > 0 ? [((rates.reduce((sum, rate) => sum + rate) / rates.length) * span) / turn] : [];
  });
  // Noisy fixes fake turns, whose ratios scatter about zero.
  return ratios.length >= 4 && quantile(ratios, 0.25) > 0.5 * median(ratios) ? median(ratios) : Number.NaN;
}

/** Radians by which gravity's direction after two seconds misses what the rates, times `factor`, predict. */
function tiltMisfit(motions: readonly MeanMotion[], factor: number): number {
  const misfits = motions.slice(4).map((to, i) => {
    let down = vec3.normalize(motions[i].accel);
    for (let k = i; k < i + 4; k++) {
      const rate = vec3.lerp(motions[k].gyro, motions[k + 1].gyro, 0.5);
      down = so3.unrotate(so3.exp(vec3.scale(rate, factor * WINDOW_SECONDS)), down);
    }
    return vec3.distance(down, vec3.normalize(to.accel));
  });
  return median(misfits);
}

/** In a turn the sideways acceleration is the speed times the rate. This is that speed if the rates are rad/s, or 0. */
function impliedSpeed(motions: readonly MeanMotion[]): number {
  const mean = meanAccel(motions);
  const up = vec3.normalize(mean);
  const rates = motions.map(({ gyro }) => vec3.dot(gyro, up));
  const meanRate = rates.reduce((sum, rate) => sum + rate, 0) / rates.length;
  const spread = rates.reduce((sum, rate) => sum + (rate - meanRate) ** 2, 0);
  const swings = motions.map(({ accel }) => vec3.scale(vec3.sub(accel, mean), 9.8 / vec3.norm(mean)));
  const slope = swings.reduce((sum, swing, i) => vec3.addScaled(sum, swing, (rates[i] - meanRate) / spread), vec3.ZERO);
  const side = vec3.normalize(slope);
  const total = swings.reduce((sum, swing) => sum + vec3.dot(swing, side) ** 2, 0);
  return motions.length >= 10 && vec3.dot(slope, slope) * spread > 0.5 * total ? vec3.norm(slope) : 0;
}

/** The unit of the rates, where the IMU's own motion tells it. */
export function rateUnitFromMotion(motions: readonly MeanMotion[]): "rad/s" | "deg/s" | null {
  const sizes = motions.map(({ gyro }) => vec3.norm(gyro));
  // Nothing that carries a survey rig keeps up 230°/s for half a second, again and again.
  if (quantile(sizes, 0.98) > 4) return "deg/s";
  const [asRadians, asDegrees] = [tiltMisfit(motions, 1), tiltMisfit(motions, DEGREE)];
  if (asRadians > 0.15 && asRadians > 3 * asDegrees) return "deg/s";
  if (asDegrees > 0.05 && asDegrees > 1.5 * asRadians) return "rad/s";
  const speed = impliedSpeed(motions);
  if (speed > 1.5) return "rad/s";
  // The sideways force that goes with these rates is that of a crawl, yet as rad/s they are a spin.
  if (speed > 0 && speed < 0.6 && quantile(sizes, 0.98) > 2) return "deg/s";
  // Bias and the Earth's turning keep a gyroscope above this in deg/s, unless it is of navigation grade.
  return quantile(sizes, 0.25) < 0.01 ? "rad/s" : null;
}
