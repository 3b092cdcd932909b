// trajectory-crs.csv: the final poses as a surveyor reads them.
import { anglesOf, COMPASS_RADIANS } from "@fleetpose/formats";
import { formatSeconds, WorldFrame } from "@fleetpose/geodesy";
import type { Projection } from "@fleetpose/geodesy/projection";
import { DEGREE, so3 } from "@fleetpose/geometry";
import type { PoseLog } from "../results/pose-log.ts";

const OTHER_COLUMNS = "roll_deg,pitch_deg,heading_deg,sigma_east,sigma_north,sigma_up,sigma_heading_deg,status";

/** Poses from before the drive was tied to the Earth are left out. */
export function* projectedLines(projection: Projection, poses: PoseLog): Generator<string> {
  const isProjected = projection.system.map !== null;
  const digits = isProjected ? [4, 4, 4] : [10, 10, 4];
  const world = poses.origin && new WorldFrame(poses.origin);
  yield `time,${isProjected ? "x,y,z" : "longitude,latitude,height"},${OTHER_COLUMNS}\n`;
  for (let i = 0; i < poses.count; i++) {
    const { time, place, worldFromBody, sigma, sigmaHeading, status } = poses.row(i);
    if (!place || !world) continue;
    const localFromBody = so3.between(so3.fromMatrix(world.worldFromLocal(place)), worldFromBody.rotation);
    const [roll, pitch, heading] = anglesOf(localFromBody, [0, 0, 0], COMPASS_RADIANS);
    const onGrid = (projection.gridHeading(place, heading) + 2 * Math.PI) % (2 * Math.PI);
    const cells = [
      formatSeconds(time + 500n, 6),
      ...projection.fromGeodetic(place).map((value, axis) => value.toFixed(digits[axis])),
      ...[roll, pitch, onGrid].map((angle) => (angle / DEGREE).toFixed(6)),
      ...[...sigma, sigmaHeading / DEGREE].map((value) => value.toFixed(4)),
      status,
    ];
    yield `${cells.join(",")}\n`;
  }
}
