import { blank, carryCovariance, chain, type Gaussian, kinematicsAt, type Shift } from "@fleetpose/estimation";
import { dense, mat3, type Pose, so3, type Vec3 } from "@fleetpose/geometry";
import type { ClockEstimate } from "@fleetpose/messages";

/** The body at a frame's time on the drive's clock. */
export interface FramePose {
  readonly worldFromBody: Pose;
  readonly velocity: Vec3;
  /** Over rotation about the world's axes, then position. */
  readonly covariance: number[];
}

/** A sensor whose clock is estimated, and where the state keeps its offset and drift. */
export interface ClockEntry {
  readonly sensor: string;
  readonly index: number;
}

/** The variance of an angle that may be anything. */
const UNKNOWN_HEADING = Math.PI ** 2 / 3;

export function framePose({ mean, covariance }: Gaussian, shift: Shift): FramePose {
  const size = mean.values.length;
  const at = kinematicsAt(mean, shift);
  const rows = blank(new Float64Array(6), size);
  chain(rows, 0, 0, at, { attitude: so3.toMatrix(at.rotation) });
  chain(rows, 3, 0, at, { position: mat3.IDENTITY });
  const worldFromBody = { rotation: at.rotation, translation: at.position };
  return {
    worldFromBody,
    velocity: at.velocity,
    covariance: dense.toNumbers(carryCovariance(rows.jacobian, covariance, size)),
  };
}

/** With the heading only assumed, the body may be anywhere on a circle about the antenna. */
export function withUnknownHeading(pose: FramePose, leverArm: Vec3): FramePose {
  const [east, north] = so3.rotate(pose.worldFromBody.rotation, leverArm);
  const covariance = [...pose.covariance];
  covariance[14] += UNKNOWN_HEADING;
  for (const at of [21, 28]) covariance[at] += east * east + north * north;
  return { ...pose, covariance };
}

/** The estimate is as sure as it is against a map, and the map may be off by `sigma` metres. */
export function withMapError(pose: FramePose, sigma: number | null | undefined): FramePose {
  if (!sigma) return pose;
  return {
    ...pose,
    covariance: pose.covariance.map((entry, i) => (i >= 21 && i % 7 === 0 ? entry + sigma * sigma : entry)),
  };
}

export function clockEstimates(
  { mean: { values }, covariance }: Gaussian,
  clocks: readonly ClockEntry[],
): ClockEstimate[] {
  return clocks.map(({ sensor, index }) => ({
    sensor,
    offset: values[index],
    drift: values[index + 1],
    sigma: Math.sqrt(Math.max(covariance[index * (values.length + 1)], 0)),
  }));
}
