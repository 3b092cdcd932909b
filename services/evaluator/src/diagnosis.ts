// Why a vehicle needs a look. docs/monitoring.md lists the reasons.
import { seconds } from "@fleetpose/geodesy";
import type { PoseEstimate, Quality, Rig, Trouble } from "@fleetpose/messages";
import { type ClockWatch, clockTroubles, startClockWatch } from "./clock-troubles.ts";
import { accuracyTroubles, type PoseWatch, poseTroubles, startPoseWatch } from "./pose-troubles.ts";
import { currentTroubles, noteTrouble, type TroubleLog } from "./trouble-log.ts";

export interface Diagnosis {
  /** The time of the first pose. */
  start: bigint | null;
  readonly pose: PoseWatch;
  readonly clocks: ClockWatch;
  readonly log: TroubleLog;
}

export function startDiagnosis(rig: Rig): Diagnosis {
  return { start: null, pose: startPoseWatch(rig), clocks: startClockWatch(rig), log: new Map() };
}

export function examinePose(diagnosis: Diagnosis, pose: PoseEstimate): void {
  diagnosis.start ??= pose.time;
  const elapsed = seconds(pose.time - diagnosis.start);
  const troubles = [...poseTroubles(diagnosis.pose, pose, elapsed), ...clockTroubles(diagnosis.clocks, pose, elapsed)];
  for (const trouble of troubles) noteTrouble(diagnosis.log, pose.time, trouble);
}

export function diagnose(diagnosis: Diagnosis, figures: Omit<Quality, "troubles">): Trouble[] {
  for (const trouble of accuracyTroubles(diagnosis.pose, figures)) noteTrouble(diagnosis.log, figures.time, trouble);
  return currentTroubles(diagnosis.log, figures.time);
}
