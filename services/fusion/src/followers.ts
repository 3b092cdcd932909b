// Where only the IMU has measured since the newest state, a frame needs no state of its own: it follows that one, carried on by
// the samples. That more than halves the cost of a vehicle with no LiDAR, and its links.
import { imuSamples, velocityOf } from "@fleetpose/estimation";
import { vec3 } from "@fleetpose/geometry";
import { type FrameInput, newestFrame, type Segment } from "./segment.ts";

/** Seconds after a state within which frames may follow it, and the longest gap in the IMU's samples on the way. */
const LONGEST_WAY = 0.25;
const LONGEST_GAP = 0.025;
/** m/s. A standstill is told by the states around it, so they stay close together near one. */
const LEAST_SPEED = 1.5;

/** The frame's samples must be in the segment's already. */
export function canFollow(segment: Segment, { time, gnss, wheel }: FrameInput): boolean {
  const { state, rig, smoother } = segment;
  const from = newestFrame(segment)?.time ?? -Infinity;
  const isSteady = state.footing === "aligned" && !state.settling && state.slack === null;
  const isImuAlone = rig.lidar.length === 0 && wheel === null && gnss.length + state.gnss.pending.length === 0;
  return (
    isSteady &&
    isImuAlone &&
    time - from < LONGEST_WAY &&
    imuSamples.longestGap(state.samples, from, time) < LONGEST_GAP &&
    vec3.norm(velocityOf(smoother.estimate(smoother.length - 1))) > LEAST_SPEED
  );
}
