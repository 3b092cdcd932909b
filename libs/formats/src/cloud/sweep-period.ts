// How long a sweep with no point times lasts. Stamps that are far apart mostly mean that sweeps were left out.
import { DEGREE, so3 } from "@fleetpose/geometry";
import { median } from "../drive/stream.ts";
import type { Cloud } from "./cloud.ts";
import { followOn } from "./seam.ts";

/** Seconds. A LiDAR is taken to turn more slowly than SLOW_SPIN only if its sweeps show that. */
const USUAL_PERIOD = 0.1;
const SLOW_SPIN = 0.18;
export const LONGEST_SWEEP = 1.1;

/**
 * Spinning LiDARs fire each beam about 20,000 times a second at any speed, so that a beam steps by 0.17° to 0.2° at
 * 10 Hz and by half of that at 5 Hz. Those that fire faster have more points than this.
 */
const SLOW_STEP = 0.12 * DEGREE;
const MOST_SLOW_POINTS = 300_000;
const PROBES = 200;
/** A beam's next point is sought among this many, at the same elevation and at another azimuth, within this angle. */
const FIRING = 256;
const SAME = 0.03 * DEGREE;

/** The usual angle between two points of one beam, or NaN. */
function azimuthStep({ count, positions, stride }: Cloud): number {
  const azimuth = (at: number): number => Math.atan2(positions[at + 1], positions[at]);
  const elevation = (at: number): number => Math.atan(positions[at + 2] / Math.hypot(positions[at], positions[at + 1]));
  const steps: number[] = [];
  for (let probe = 0; probe < PROBES; probe++) {
    const i = Math.floor((probe * count) / PROBES);
    for (let next = i + 1; next < Math.min(i + FIRING, count); next++) {
      const step = Math.abs(so3.wrapAngle(azimuth(next * stride) - azimuth(i * stride)));
      if (!(step > SAME && Math.abs(elevation(next * stride) - elevation(i * stride)) < SAME)) continue;
      steps.push(step);
      break;
    }
  }
  return steps.length > PROBES / 2 ? median(steps) : Number.NaN;
}

/**
 * In seconds. `cadence` is the usual step of the stamps, or NaN. `startAzimuth` is in radians.
 * Too short a guess corrects part of the distortion, where too long a one adds its own.
 */
export function sweepPeriod(
  cadence: number,
  read: () => Iterable<{ readonly cloud: Cloud }>,
  startAzimuth: number,
): number {
  if (cadence <= SLOW_SPIN) return cadence;
  if (!(cadence < LONGEST_SWEEP)) return USUAL_PERIOD;
  const [first] = read();
  if (first && first.cloud.count < MOST_SLOW_POINTS && azimuthStep(first.cloud) < SLOW_STEP) {
    return cadence / Math.round(cadence / (2 * USUAL_PERIOD));
  }
  if (followOn(read(), startAzimuth)) return cadence;
  return cadence / Math.round(cadence / USUAL_PERIOD);
}
