// Each frame's pose from the solved states.
import { clockSum, imuSamples } from "@fleetpose/estimation";
import { dense, type Pose, se3 } from "@fleetpose/geometry";
import type { PoseStatus } from "@fleetpose/messages";
import type { Frame } from "../frame.ts";
import { clockEntries, type SmoothedPose } from "../frame-pose.ts";
import { propagationFrom } from "../propagation.ts";
import { LONGEST_IMU_GAP } from "../sensors/imu/readings.ts";
import { firstOf } from "../sensors/index.ts";
import { GAP, type Surroundings } from "../track.ts";
import { CLOCK_VARIANCES, FRAME_SIGMA, PLACED, STANDING, TIME } from "./drive-states.ts";
import type { Drive } from "./forward-pass.ts";
import { IntervalWalk } from "./interval-walk.ts";

/** Seconds before a measurement of the place in which it already counts for the status. */
const FORESIGHT = 1;

/** The frames before a first match with a map are placed by it too. */
function fillFrameSigmas({ states }: Drive): void {
  for (let position = states.length - 1, later = 0; position >= 0; position--) {
    const facts = states.facts.row(position);
    if (Number.isNaN(facts[FRAME_SIGMA])) facts[FRAME_SIGMA] = later;
    later = facts[FRAME_SIGMA];
  }
}

function statusAt({ basis, states: { facts } }: Drive, time: number): PoseStatus {
  if (basis.alignment !== "aligned") return basis.alignment;
  for (let k = facts.lastUpTo(TIME, time + FORESIGHT); k >= 0 && time - facts.get(k, TIME) < GAP; k--)
    if (facts.get(k, PLACED)) return "tracking";
  return "coasting";
}

/** With a sensor that sweeps, each frame has a state. */
function bodyFromSweepAt(drive: Drive, around: Surroundings, { index, time }: Frame, worldFromBody: Pose): Pose {
  const { rig, model, states, live } = drive;
  const sweepFrame = firstOf((sensor) => (sensor.needsEveryFrame?.(rig) ? sensor.sweepFrame : null));
  const position = index - live.firstIndex;
  if (!sweepFrame || imuSamples.longestGap(around.samples, time - 0.01, time) > LONGEST_IMU_GAP) return se3.IDENTITY;
  const [state, clocks] = [states.at(position), sweepFrame.clocks(model)];
  const node = { time, standing: states.facts.get(position, STANDING) === 1, motion: null };
  const propagation = propagationFrom(around, node, state, { time, clocks, stateTime: time + clockSum(state, clocks) });
  return se3.between(worldFromBody, sweepFrame.pose(around, state, propagation));
}

function poseOf(drive: Drive, walk: IntervalWalk, frame: Frame): SmoothedPose {
  const { states, basis, model } = drive;
  const stateTime = frame.time + clockSum(states.at(states.facts.lastUpTo(TIME, frame.time)), model.fromDriveClock);
  const { pose, ends, share, fact } = walk.at(stateTime);
  const { values } = states.at(ends[Math.round(share)]);
  const clocks = clockEntries(model).map(({ sensor, index }, i) => ({
    sensor,
    offset: values[index],
    drift: values[index + 1],
    sigma: Math.sqrt(fact(CLOCK_VARIANCES + i)),
  }));
  return {
    ...pose,
    index: frame.index,
    status: statusAt(drive, frame.time),
    origin: basis.origin,
    clocks,
    bodyFromSweep: dense.briefly(() => bodyFromSweepAt(drive, walk.around, frame, pose.worldFromBody)),
  };
}

/** Oldest first. */
export function* posesOf(drive: Drive, frames: Iterable<Frame>): Generator<SmoothedPose> {
  const walk = new IntervalWalk(drive);
  fillFrameSigmas(drive);
  for (const frame of walk.readAhead(frames)) yield poseOf(drive, walk, frame);
}
