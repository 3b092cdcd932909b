import { dense, type Pose, se3, so3 } from "@fleetpose/geometry";
import type { LidarMotion } from "@fleetpose/messages";
import type { Registration } from "@fleetpose/registration";

/** Where a frame's sweep was found to be. */
export interface Registered {
  readonly index: number;
  /** At the sweep's end, and at its middle, which is `age` seconds earlier. */
  readonly mapFromBody: Pose;
  readonly mapFromMiddle: Pose;
  readonly age: number;
}

/** The motion's information is that of the later registration, turned from the map's axes to the body's. */
export function motionBetween(
  previous: Registered,
  current: Registered,
  match: Registration,
  imuLag: number,
): LidarMotion {
  const bodyFromMap = dense.transient(36);
  for (const at of [0, 3])
    dense.setBlock(bodyFromMap, 6, at, at, so3.toMatrix(so3.inverse(current.mapFromBody.rotation)));
  return {
    fromIndex: previous.index,
    previousFromBody: se3.between(previous.mapFromBody, current.mapFromBody),
    information: dense.toNumbers(dense.sandwich(bodyFromMap, match.information, 6, 6)),
    weakDirections: match.weakDirections,
    inlierShare: match.inlierShare,
    residual: match.residual,
    middle: {
      previousFromBody: se3.between(previous.mapFromMiddle, current.mapFromMiddle),
      fromAge: previous.age,
      toAge: current.age,
    },
    imuLag,
  };
}
