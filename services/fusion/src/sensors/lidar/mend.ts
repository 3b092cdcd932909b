// Odometry gives the body's motion through the rig's mounting. If the points were turned or mirrored about the LiDAR, so is that.
import { dense, type Mat3, mat3, type Pose, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { LidarMotion, Rig, SensorFault } from "@fleetpose/messages";
import { correctionAt, covers } from "../../checks/fault.ts";
import type { Frame } from "../../frame.ts";

/** x ↦ linear·x + shift takes points from the body frame that odometry assumed to the true one. It may be a reflection. */
interface Remount {
  readonly linear: Mat3;
  readonly shift: Vec3;
}

function remountOf({ lidar: [mount] }: Rig, correction: readonly number[]): Remount {
  const [linear, pivot] = [dense.getBlock(correction, 3, 0, 0), mount.bodyFromLidar.translation];
  return { linear, shift: vec3.sub(pivot, mat3.apply(linear, pivot)) };
}

/** C·T·C⁻¹ */
function conjugate({ linear, shift }: Remount, { rotation, translation }: Pose): Pose {
  const turn = mat3.sandwich(linear, so3.toMatrix(rotation));
  const move = vec3.add(mat3.apply(linear, translation), vec3.sub(shift, mat3.apply(turn, shift)));
  return { rotation: so3.fromMatrix(turn), translation: move };
}

/** Through the map from a true turn and move to those that odometry would see. */
function carryInformation({ linear, shift }: Remount, information: readonly number[]): number[] {
  const transposed = new Float64Array(36);
  dense.setBlock(transposed, 6, 0, 0, linear, mat3.determinant(linear));
  dense.setBlock(transposed, 6, 0, 3, mat3.multiply(mat3.skew(shift), linear));
  dense.setBlock(transposed, 6, 3, 3, linear);
  return Array.from(dense.sandwich(transposed, Float64Array.from(information), 6, 6));
}

function remounted(remount: Remount, motion: LidarMotion): LidarMotion {
  const { previousFromBody, middle, information } = motion;
  return {
    ...motion,
    previousFromBody: conjugate(remount, previousFromBody),
    middle: middle && { ...middle, previousFromBody: conjugate(remount, middle.previousFromBody) },
    // Odometry sought it between axes that did not match.
    imuLag: 0,
    information: carryInformation(remount, information),
  };
}

/**
 * Odometry has deskewed the sweeps by an IMU that did not fit them. Their motion is then too rough to add to a receiver's, and
 * is used only where there is none.
 */
export function isWorthCorrecting({ gnss }: Rig): boolean {
  return gnss.length === 0;
}

/** A match with a map rests on the same points, and goes with them. */
export function mendSweep(frame: Frame, fault: SensorFault, { rig }: { rig: Rig }): Frame {
  if (!covers(fault, frame.time)) return frame;
  const correction = isWorthCorrecting(rig) ? correctionAt(fault, frame.time) : null;
  const motion = correction && frame.motion && remounted(remountOf(rig, correction), frame.motion);
  return { ...frame, motion, mapFix: null };
}

/** Where a frame's points lie in the true body frame. Null if they are of no use for a map. */
export function bodyFromFaultySweep(rig: Rig, fault: SensorFault, time: number): Pose | null {
  const correction = correctionAt(fault, time);
  const remount = correction && remountOf(rig, correction);
  return remount && mat3.determinant(remount.linear) > 0
    ? { rotation: so3.fromMatrix(remount.linear), translation: remount.shift }
    : null;
}
