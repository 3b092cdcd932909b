import { imuSamples } from "@fleetpose/estimation";
import { dense, mat3, vec3 } from "@fleetpose/geometry";
import type { SensorFault } from "@fleetpose/messages";
import { correctionAt, covers } from "../../checks/fault.ts";
import type { Frame } from "../../frame.ts";

export function mendSamples(frame: Frame, fault: SensorFault): Frame {
  const imu: number[] = [];
  for (let at = 0; at < frame.imu.length; at += imuSamples.SAMPLE_SIZE) {
    const [time, force, rate] = [frame.imu[at], vec3.at(frame.imu, at + 1), vec3.at(frame.imu, at + 4)];
    const correction = correctionAt(fault, time);
    if (!covers(fault, time)) imu.push(time, ...force, ...rate);
    else if (correction) {
      const [gyro, accel] = [0, 3].map((row) => dense.getBlock(correction, 3, row, 0));
      imu.push(time, ...mat3.apply(accel, force), ...mat3.apply(gyro, rate));
    }
  }
  // Odometry has sought the lag in the readings as they came.
  const isMisled = frame.motion && fault.code === "imu-axis" && covers(fault, frame.time);
  return { ...frame, imu, motion: isMisled ? { ...frame.motion, imuLag: 0 } : frame.motion };
}
