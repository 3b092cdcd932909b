// Lets a segment's states go, as links.
import { imuSamples, type Marginalised, positionOf, type Shift } from "@fleetpose/estimation";
import { dense } from "@fleetpose/geometry";
import { mountErrorOf } from "./aiding/map.ts";
import { claimsOf } from "./calibration.ts";
import type { ClockEntry } from "./frame-pose.ts";
import { encodeLink, type SegmentHeader } from "./link.ts";
import { firstLeverArm, newestFrame, type Segment, type WindowFrame } from "./segment.ts";
import { gravityAt, shiftToFrame } from "./shifts.ts";

/** Frames that the window spans: enough for a fix that is a second late. */
const LAG = 12;
/** Seconds of samples that are kept from before the window. */
const IMU_MARGIN = 1;

/** The ways from a state to its own frame, and to those that follow it. */
function shiftsOf(segment: Segment, position: number): Shift[] {
  const { time, followers } = segment.state.frames[position];
  return [time, ...followers].map((to) => shiftToFrame(segment, position, to));
}

function linkOf(
  { index, status, mapSigma }: WindowFrame,
  shifts: readonly Shift[],
  state: Marginalised,
  segment: SegmentHeader | null,
): Uint8Array {
  return encodeLink({ index, status, mapSigma, shifts, state, segment });
}

/** Marginalises the states beyond the lag, and returns their links. */
export function release(segment: Segment): Uint8Array[] {
  const { state, smoother } = segment;
  const { frames } = state;
  const links: Uint8Array[] = [];
  while (!state.settling && frames.length > 1 && newestFrame(segment).index - frames[1].index >= LAG - 1) {
    // Marginalising also makes the smoother forget the transient estimates that this asked for.
    links.push(dense.briefly(() => linkOf(frames[0], shiftsOf(segment, 0), smoother.marginalizeOldest(), null)));
    frames.shift();
  }
  imuSamples.dropBefore(state.samples, frames[0].time - IMU_MARGIN);
  return links;
}

export function clockEntries({ rig, model: { at } }: Segment): ClockEntry[] {
  const entries = [
    { sensor: rig.imu?.name, index: at.imuClock },
    { sensor: rig.lidar[0]?.name, index: at.lidarClock },
  ];
  return entries.filter((entry): entry is ClockEntry => entry.index !== undefined);
}

/** The links of all states that are left. The last one carries the header. */
export function closeSegment(segment: Segment): Uint8Array[] {
  const { state, smoother, model } = segment;
  const { footing, levelled, origin } = state;
  const header: SegmentHeader = {
    footing,
    levelled,
    origin,
    leverArm: firstLeverArm(segment.rig),
    clocks: clockEntries(segment),
    claims: claimsOf(segment.rig, model, state.gnss.sigma),
    lidarClock: model.at.lidarClock,
    lidarMount: mountErrorOf(segment),
    sweepError: model.at.sweepError,
  };
  smoother.solve();
  segment.gravity = gravityAt(segment.world, positionOf(smoother.estimate(smoother.length - 1)));
  return state.frames.map((frame, position) =>
    linkOf(
      frame,
      shiftsOf(segment, position),
      smoother.conditional(position),
      position === smoother.length - 1 ? header : null,
    ),
  );
}
