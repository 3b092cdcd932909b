// What the data show to be wrong in a rig, in words and with the better values.
import type { Gaussian } from "@fleetpose/estimation";
import { DEGREE, so3, vec3 } from "@fleetpose/geometry";
import type { Notice, Rig, SensorClock } from "@fleetpose/messages";
import type { Calibrated } from "./calibration.ts";
import type { BlockName, StateModel } from "./state-model.ts";

/** Errors below these are corrected without a word. */
const CLOCK_WORTH_TELLING = 0.01;
const LEVER_ARM_WORTH_TELLING = 0.08;
const MOUNT_WORTH_TELLING = 0.5 * DEGREE;

function list(values: readonly number[], digits: number): string {
  return `[${values.map((value) => value.toFixed(digits)).join(", ")}]`;
}

type Warning = Omit<Notice, "time">;

function clockWarning(
  mount: { name: string; clock: SensorClock },
  offset: number,
  drift: number,
  elapsed: number,
): Warning | null {
  if (Math.max(Math.abs(offset), Math.abs(offset - drift * elapsed)) < CLOCK_WORTH_TELLING) return null;
  const better = mount.clock.offset + offset - (drift * elapsed) / 2;
  const text =
    `The motion puts the time_offset of ${mount.name} at ${better.toFixed(3)} s at mid-drive, drifting by ` +
    `${(drift * 1e6).toFixed(0)} ppm, where the rig has ${mount.clock.offset} s. The estimate was used.`;
  return { code: "clock-offset", sensor: mount.name, text };
}

function warningOf(
  name: BlockName,
  { mean, covariance }: Gaussian,
  first: number,
  rig: Rig,
  elapsed: number,
): Warning | null {
  const error = vec3.at(mean.values, first);
  if (name === "imuClock" || name === "lidarClock") {
    return clockWarning(name === "imuClock" && rig.imu ? rig.imu : rig.lidar[0], error[0], error[1], elapsed);
  }
  if (name === "leverArm") {
    const [{ name: sensor, leverArm }] = rig.gnss;
    const sigmas = [0, 1, 2].map((axis) => Math.sqrt(covariance[(first + axis) * (mean.values.length + 1)]));
    const text =
      `The motion puts the lever_arm of ${sensor} at ${list(vec3.add(leverArm, error), 2)} m, give or take ${list(sigmas, 2)}, ` +
      `where the rig has ${list(leverArm, 2)}. The estimate was used; measure it again.`;
    return vec3.norm(error) < LEVER_ARM_WORTH_TELLING ? null : { code: "lever-arm", sensor, text };
  }
  const [{ name: sensor, bodyFromLidar }] = rig.lidar;
  const text =
    `The rotation of ${sensor} in the rig is ${(vec3.norm(error) / DEGREE).toFixed(1)}° off. The motion puts it at ` +
    `${list(so3.multiply(so3.exp(error), bodyFromLidar.rotation), 5)}. The estimate was used; put it in the rig.`;
  return vec3.norm(error) < MOUNT_WORTH_TELLING ? null : { code: "lidar-rotation", sensor, text };
}

/** What the rig has wrong, with the better values. `elapsed` is the drive's length in seconds. */
export function calibrationWarnings(estimate: Calibrated, rig: Rig, model: StateModel, elapsed: number): Warning[] {
  return estimate.contradicted.flatMap(
    (name) => warningOf(name, estimate, model.at[name] as number, rig, elapsed) ?? [],
  );
}
