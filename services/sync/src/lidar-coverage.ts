// A cover over a part of a LiDAR leaves the registration healthy until the scene gets poor, so it is looked for directly.
import { type PointBlock, pointColumns } from "@fleetpose/messages";

const SECTORS = 36;
const MOST_POINTS = 4000;

/** The body's axis that is nearest to vertical, from a frame's IMU samples. Without any, the body is the LiDAR. */
function verticalAxis(imu: readonly number[]): number {
  const force = [0, 0, 0];
  for (let i = 0; i < imu.length; i += 7) for (const axis of [0, 1, 2]) force[axis] += imu[i + 1 + axis];
  const sizes = force.map(Math.abs);
  return sizes.lastIndexOf(Math.max(...sizes));
}

/** The share of the turn about the vertical in which a frame's sweep has returns. */
export function lidarCoverage(points: PointBlock, imu: readonly number[]): number {
  const { count, x, y, z } = pointColumns(points);
  const vertical = verticalAxis(imu);
  const [across, along] = [x, y, z].filter((_, axis) => axis !== vertical);
  const seen = new Uint8Array(SECTORS);
  for (let i = 0, stride = Math.ceil(count / MOST_POINTS); i < count; i += stride)
    seen[Math.floor(SECTORS * (Math.atan2(along[i], across[i]) / (2 * Math.PI) + 1)) % SECTORS] = 1;
  return seen.reduce((sum, one) => sum + one, 0) / SECTORS;
}
