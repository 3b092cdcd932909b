// What a LiDAR's faults mean for the map that is made of its sweeps.
import { se3 } from "@fleetpose/geometry";
import type { SensorFault } from "@fleetpose/messages";
import { covers, isVoid } from "../checks/fault.ts";
import type { SmoothedPose } from "../frame-pose.ts";
import { bodyFromFaultySweep } from "../sensors/lidar/mend.ts";
import type { Drive } from "./forward-pass.ts";

export function turnedSweeps(faults: readonly SensorFault[]): SensorFault[] {
  return faults.filter((fault) => fault.code === "lidar-turned" && !isVoid(fault));
}

/** The pose, with its sweep's frame turned as the points were. */
export function withTurnedSweep(
  { rig, live }: Drive,
  turned: readonly SensorFault[],
  pose: SmoothedPose,
): SmoothedPose {
  const time = live.timeAt(pose.index - live.firstIndex);
  const fault = turned.find((one) => covers(one, time));
  const turn = fault && bodyFromFaultySweep(rig, fault, time);
  return turn ? { ...pose, bodyFromSweep: se3.compose(pose.bodyFromSweep, turn) } : pose;
}

/** Whether most of the sweeps are mirrored, or do not show the vehicle's motion. */
export function areSweepsUseless({ rig, live }: Drive, faults: readonly SensorFault[]): boolean {
  const [start, end] = [live.timeAt(0), live.timeAt(live.length - 1)];
  const useless = faults.filter((fault) => fault.source === "sweeps" && !bodyFromFaultySweep(rig, fault, end));
  const seconds = useless.map(({ from, until }) => Math.max((until ?? end) - Math.max(from, start), 0));
  return seconds.reduce((sum, one) => sum + one, 0) > (end - start) / 2;
}
