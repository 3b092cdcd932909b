// A cover over a part of a LiDAR leaves the registration healthy until the scene gets poor, so it is looked for directly.
import { type PointBlock, pointColumns } from "@fleetpose/messages";

const SECTORS = 36;
/** A view below this share of the drive's widest, in so many looks in a row, is blocked. */
const BLOCKED_SHARE = 0.7;
const LOOKS_TO_CONFIRM = 3;

export interface LidarView {
  /** The share of the turn that has returns. */
  readonly coverage: number;
  /** The most so far: many LiDARs never see all round. */
  readonly widest: number;
  readonly narrowLooks: number;
}

/** The body's axis that is nearest to vertical, from a frame's IMU samples. Without any, the body is the LiDAR. */
function verticalAxis(imu: readonly number[]): number {
  const force = [0, 0, 0];
  for (let i = 0; i < imu.length; i += 7) for (const axis of [0, 1, 2]) force[axis] += imu[i + 1 + axis];
  const sizes = force.map(Math.abs);
  return sizes.lastIndexOf(Math.max(...sizes));
}

function coverageOf(points: PointBlock, vertical: number): number {
  const { count, x, y, z } = pointColumns(points);
  const [across, along] = [x, y, z].filter((_, axis) => axis !== vertical);
  const seen = new Uint8Array(SECTORS);
  for (let i = 0; i < count; i++)
    seen[Math.floor(SECTORS * (Math.atan2(along[i], across[i]) / (2 * Math.PI) + 1)) % SECTORS] = 1;
  return seen.reduce((sum, one) => sum + one, 0) / SECTORS;
}

/** The view after one more look, at a frame's sweep and IMU samples. */
export function lookAt(view: LidarView | null, points: PointBlock, imu: readonly number[]): LidarView {
  const coverage = coverageOf(points, verticalAxis(imu));
  const widest = Math.max(view?.widest ?? 0, coverage);
  return { coverage, widest, narrowLooks: coverage < BLOCKED_SHARE * widest ? (view?.narrowLooks ?? 0) + 1 : 0 };
}

export function isBlocked(view: LidarView): boolean {
  return view.narrowLooks >= LOOKS_TO_CONFIRM;
}
