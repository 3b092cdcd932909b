// What the live solution tells of itself: its health in each pose, and its advice when the drive ends.
import { nanoseconds, seconds } from "@fleetpose/geodesy";
import { vec3 } from "@fleetpose/geometry";
import type { ClockEstimate, Health, Notice, OdometryStep, SensorFault } from "@fleetpose/messages";
import { blockOf } from "./calibration.ts";
import { clockEntries, clockEstimates } from "./frame-pose.ts";
import type { Window } from "./live/window.ts";
import { gnssMemory } from "./sensors/gnss/memory.ts";
import { newestNode } from "./track.ts";

/** Sync's corrections, plus what the motion shows. */
function totalClocks(synced: readonly ClockEstimate[], window: Window): ClockEstimate[] {
  const estimated = synced.length > 0 ? clockEstimates(window.calibrated(), clockEntries(window.model)) : [];
  return synced.map((clock) => {
    const more = estimated.find(({ sensor }) => sensor === clock.sensor);
    return more ? { ...more, offset: clock.offset + more.offset, drift: clock.drift + more.drift } : clock;
  });
}

export function noticeOf({ code, sensor, from, text }: SensorFault, epoch: bigint): Notice {
  return { code, sensor, time: epoch + nanoseconds(Math.max(from, 0)), text };
}

export function healthOf(
  window: Window,
  { measurements, motion }: OdometryStep,
  lastFix: number | null,
  faults: readonly SensorFault[],
): Health {
  const { report } = gnssMemory(window);
  return {
    fixesUsed: report.used,
    fixesRejected: report.rejected.length,
    innovation: report.innovation,
    innovationRatio: report.ratio,
    secondsSinceFix: lastFix === null ? null : seconds(measurements.time - measurements.epoch) - lastFix,
    odometryDistance: motion && vec3.norm(motion.previousFromBody.translation),
    weakDirections: motion?.weakDirections ?? null,
    inlierShare: motion?.inlierShare ?? null,
    clocks: totalClocks(measurements.status.clocks, window),
    sync: measurements.status,
    faults: faults.filter(({ until }) => until === null).map((fault) => noticeOf(fault, measurements.epoch)),
  };
}

/** What the rig has wrong, with the better values. */
export function adviceOf(window: Window): Notice[] {
  const estimate = window.calibrated();
  const duration = newestNode(window).time;
  return window.model.blocks.flatMap((block) => {
    if (!estimate.contradicted.includes(block.name)) return [];
    const { values, sigmas } = blockOf(estimate, block);
    const atMidDrive = block.clock ? [values[0] - (values[1] * duration) / 2, values[1]] : values;
    const advice = block.claim?.advise({ values: atMidDrive, sigmas, duration });
    return advice ? [{ ...advice, time: null }] : [];
  });
}
