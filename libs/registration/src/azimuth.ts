import { so3 } from "@fleetpose/geometry";

/** How a spinning LiDAR sweeps, seen from above. */
export interface Spin {
  /** Radians counterclockwise from the x axis. */
  readonly startAzimuth: number;
  readonly clockwise: boolean;
  /** Whether the points are stored as they were fired. */
  readonly inOrder: boolean;
}

const TURN = 2 * Math.PI;
const SEAM = 0.9;

/** A prime, so that the probes do not fall in step with the rings of a cloud that is stored ring by ring. */
const PROBES = 499;

/**
 * The spin that the order of the points shows, if they are stored as they were fired: once round, in one direction.
 * Null for any other order, such as ring by ring.
 */
export function detectSpin(x: ArrayLike<number>, y: ArrayLike<number>): Spin | null {
  if (x.length < 2 * PROBES) return null;
  const startAzimuth = Math.atan2(y[0], x[0]);
  let previous = startAzimuth;
  let turned = 0;
  let travelled = 0;
  for (let probe = 1; probe <= PROBES; probe++) {
    const i = Math.floor((probe * (x.length - 1)) / PROBES);
    const azimuth = Math.atan2(y[i], x[i]);
    const step = so3.wrapAngle(azimuth - previous);
    turned += step;
    travelled += Math.abs(step);
    previous = azimuth;
  }
  const isOneTurn = Math.abs(Math.abs(turned) / TURN - 1) < 0.1 && travelled < 4 * TURN;
  return isOneTurn ? { startAzimuth, clockwise: turned < 0, inOrder: true } : null;
}

/** atan2 in turns, good to 3·10⁻⁴ of a turn: 30 µs of a sweep, at a fraction of the cost. */
function azimuthInTurns(y: number, x: number): number {
  const across = Math.abs(y);
  const along = Math.abs(x);
  const ratio = across < along ? across / along : along / (across + 1e-30);
  const octant = ratio * (0.125 + (1 - ratio) * (0.03895 + 0.01055 * ratio));
  const quadrant = across < along ? octant : 0.25 - octant;
  const half = x < 0 ? 0.5 - quadrant : quadrant;
  return y < 0 ? -half : half;
}

/** Writes each point's time in its sweep, from 0 to 1. The positions are in the LiDAR's frame. */
export function phaseFromAzimuth(
  positions: Float32Array,
  { startAzimuth, clockwise, inOrder }: Spin,
  phases: Float32Array,
): void {
  const start = startAzimuth / TURN;
  const direction = clockwise ? -1 : 1;
  for (let i = 0; i < phases.length; i++) {
    const turns = direction * (azimuthInTurns(positions[3 * i + 1], positions[3 * i]) - start);
    const phase = turns - Math.floor(turns);
    // The beams of one firing fan out across the seam, and then only the order tells the sweep's start from its end.
    const ahead = inOrder ? phase - i / phases.length : 0;
    phases[i] = ahead > SEAM ? 0 : ahead < -SEAM ? 1 : phase;
  }
}
