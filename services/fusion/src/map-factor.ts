import {
  blank,
  chain,
  type Factor,
  kinematicsAt,
  type Linearization,
  linearizeFactor,
  mapRows,
  type Shift,
  type State,
} from "@fleetpose/estimation";
import { dense, type Mat3, mat3, type Pose, se3, so3, type Vec3, vec3 } from "@fleetpose/geometry";

/** Where the state keeps the turn, about the LiDAR's own place, that the rig's mounting lacks. */
export interface MountError {
  readonly index: number;
  readonly pivot: Vec3;
}

/** The pose at which a sweep fits a map. */
export interface MapFactor {
  readonly kind: "map";
  readonly worldFromSweep: Pose;
  readonly shift: Shift;
  readonly mount: MountError | null;
  /** Where the state keeps this sweep's own error, which its motion and its match share. */
  readonly sweepError: number | null;
  /** Rows of six, over a turn and a move on the right. */
  readonly whitener: Float64Array;
}

export type SegmentFactor = Factor | MapFactor;

/** A sweep's points were put in a frame that is off the body's by the mounting error. */
export function bodyFromMounted({ values }: State, mount: MountError | null): Pose {
  if (!mount) return se3.IDENTITY;
  const rotation = so3.exp(vec3.at(values, mount.index));
  return { rotation, translation: vec3.sub(mount.pivot, so3.rotate(rotation, mount.pivot)) };
}

function linearizeMap({ worldFromSweep, shift, mount, sweepError, whitener }: MapFactor, state: State): Linearization {
  const columns = state.values.length;
  const at = kinematicsAt(state, shift);
  const mounted = bodyFromMounted(state, mount);
  const mismatch = se3.between(
    worldFromSweep,
    se3.compose({ rotation: at.rotation, translation: at.position }, mounted),
  );
  const turn = so3.log(mismatch.rotation);
  const rows = blank([...turn, ...mismatch.translation], columns);
  const byLog = so3.rightJacobianInverse(turn);
  const sweepFromBody: Mat3 = so3.toMatrix(so3.between(worldFromSweep.rotation, at.rotation));
  chain(rows, 0, 0, at, { attitude: mat3.multiply(byLog, so3.toMatrix(so3.inverse(mounted.rotation))) });
  chain(rows, 3, 0, at, {
    attitude: mat3.multiply(sweepFromBody, mat3.skew(vec3.scale(mounted.translation, -1))),
    position: so3.toMatrix(so3.inverse(worldFromSweep.rotation)),
  });
  if (mount) {
    const byError = so3.rightJacobian(vec3.at(state.values, mount.index));
    const moveByTurn = mat3.multiply(so3.toMatrix(mismatch.rotation), mat3.skew(mount.pivot));
    dense.setBlock(rows.jacobian, columns, 0, mount.index, mat3.multiply(byLog, byError));
    dense.setBlock(rows.jacobian, columns, 3, mount.index, mat3.multiply(moveByTurn, byError));
  }
  for (let i = 0; sweepError !== null && i < 6; i++) {
    rows.residual[i] += state.values[sweepError + i];
    rows.jacobian[i * columns + sweepError + i] = 1;
  }
  return mapRows(whitener, rows);
}

export function linearizeSegmentFactor(factor: SegmentFactor, state: State, next: State): Linearization {
  return factor.kind === "map" ? linearizeMap(factor, state) : linearizeFactor(factor, state, next);
}
