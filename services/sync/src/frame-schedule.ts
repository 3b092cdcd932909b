// Decides when the next frame ends. Each answer rests on data up to a time that all sensors have passed, so it is the
// same in any interleaving, unless a sensor lags by more than the rig allows.
import { nextDue } from "./ordered-queue.ts";
import type { SensorStream } from "./sensor-stream.ts";

/** Frames a second where there is no sweep to end them. */
const FRAME_RATE = 10;
/** Sweep intervals that may pass before frames are cut without the LiDAR: one lost sweep is bridged. */
const SWEEP_PATIENCE = 2.5;
/** Seconds without any measurement after which frames stop until the next one. */
const LONGEST_COAST = 30;

export interface Schedule {
  /** The end of the last frame; null before the first. */
  lastEnd: number | null;
  lastMeasured: number;
  lastSweepEnd: number;
  sweepInterval: number;
}

export function createSchedule(): Schedule {
  return { lastEnd: null, lastMeasured: -Infinity, lastSweepEnd: -Infinity, sweepInterval: 1 / FRAME_RATE };
}

/** The time up to which no more is expected: the slowest sensor's watermark, unless it lags by more than `maxDelay`. */
function horizonOf(streams: readonly SensorStream[], maxDelay: number): number {
  const leader = Math.max(...streams.map(({ kind, queue }) => (kind === "reference" ? -Infinity : queue.newest)));
  return Math.max(Math.min(...streams.map(({ queue }) => queue.watermark)), leader - maxDelay);
}

function gridAfter(time: number): number {
  return (Math.round(time * FRAME_RATE) + 1) / FRAME_RATE;
}

/** The end of the next frame, or null if that must wait for more data. */
export function nextFrameEnd(schedule: Schedule, streams: readonly SensorStream[], maxDelay: number): number | null {
  const sensors = streams.filter(({ kind }) => kind !== "reference");
  const first = Math.min(...sensors.map(({ queue }) => nextDue(queue)));
  if (first === Infinity) return null;
  const horizon = horizonOf(streams, maxDelay);
  const isUnderWay = schedule.lastEnd !== null && schedule.lastEnd - schedule.lastMeasured < LONGEST_COAST;
  const from = isUnderWay ? (schedule.lastEnd as number) : first;
  const tick = isUnderWay ? gridAfter(from) : Math.ceil(first * FRAME_RATE) / FRAME_RATE;
  const lidar = sensors.find(({ kind }) => kind === "lidar");
  if (!lidar) return tick <= horizon ? tick : null;

  const expectsSweep = !isUnderWay || schedule.lastSweepEnd === from;
  const deadline = expectsSweep ? from + SWEEP_PATIENCE * schedule.sweepInterval : tick + 0.5 / FRAME_RATE;
  const sweepEnd = nextDue(lidar.queue);
  if (sweepEnd <= deadline) return sweepEnd <= horizon ? sweepEnd : null;
  const driveGoesOn = sensors.some(({ queue }) => queue.newest > deadline);
  return deadline <= horizon && driveGoesOn ? tick : null;
}

/** `sweepDuration` is that of the first LiDAR's sweep, if one ended the frame. */
export function noteFrame(
  schedule: Schedule,
  end: number,
  hasMeasurements: boolean,
  sweepDuration: number | null,
): void {
  schedule.lastEnd = end;
  if (hasMeasurements) schedule.lastMeasured = end;
  if (sweepDuration === null) return;
  const interval = end - schedule.lastSweepEnd;
  schedule.sweepInterval = Math.max(interval <= 1.1 ? interval : 0, sweepDuration, 1 / FRAME_RATE);
  schedule.lastSweepEnd = end;
}
