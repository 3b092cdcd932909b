import { FleetposeError } from "@fleetpose/errors";
import {
  formatSeconds,
  GPS_EPOCH,
  nanoseconds,
  SECOND,
  SECONDS_PER_WEEK,
  seconds,
  toUtc,
  unwrapNear,
} from "@fleetpose/geodesy";
import type { Pose, Vec3 } from "@fleetpose/geometry";
import { addEstimate, addReference, endAssociation, type PosePair, startAssociation } from "./association.ts";
import { atLeverArm, changeOfOrigin, firstNotBefore, poseOf, type Trajectory, transformPose } from "./trajectory.ts";

const WEEK = BigInt(SECONDS_PER_WEEK) * SECOND;

/** Puts GPS seconds of the week on Unix UTC, in the week that brings them nearest to a UTC instant. */
export function inWeekOf(trajectory: Trajectory, near: bigint): Trajectory {
  if (trajectory.timeBase !== "week") return trajectory;
  const epoch = toUtc(unwrapNear(GPS_EPOCH + trajectory.epoch, WEEK, near), "gps");
  return { ...trajectory, timeBase: "seconds", epoch };
}

/** Both on one time base. */
export function onCommonTime(estimate: Trajectory, reference: Trajectory): [Trajectory, Trajectory] {
  if (estimate.timeBase === reference.timeBase) return [estimate, reference];
  if (estimate.timeBase !== "frames" && reference.timeBase !== "frames") {
    // Times within a week of zero are seconds of the week already.
    const clock = (estimate.timeBase === "seconds" ? estimate : reference).epoch;
    return clock <= WEEK ? [estimate, reference] : [inWeekOf(estimate, clock), inWeekOf(reference, clock)];
  }
  if (estimate.times.length !== reference.times.length) {
    throw new FleetposeError(
      "no-overlap",
      `One trajectory has no times, so the poses are paired in order, but the estimate has ${estimate.times.length} ` +
        `and the reference ${reference.times.length}. Give both times (TUM format), or the same number of poses.`,
    );
  }
  const { timeBase, epoch, times } = estimate.timeBase === "frames" ? reference : estimate;
  return [
    { ...estimate, timeBase, epoch, times },
    { ...reference, timeBase, epoch, times },
  ];
}

function* pairByFrame(estimate: Trajectory, reference: Trajectory): Generator<PosePair> {
  for (let i = 0; i < estimate.times.length; i++) {
    const match = firstNotBefore(reference.times, estimate.times[i]);
    if (reference.times[match] !== estimate.times[i]) continue;
    yield { estimate: poseOf(estimate, i), reference: poseOf(reference, match) };
  }
}

function* pairByTime(estimate: Trajectory, reference: Trajectory): Generator<PosePair> {
  const shift = seconds(reference.epoch - estimate.epoch);
  const association = startAssociation();
  let next = 0;
  for (let i = 0; i < estimate.times.length; i++) {
    // Up to the first reference that is past this pose.
    while (next < reference.times.length && (next === 0 || reference.times[next - 1] + shift < estimate.times[i])) {
      addReference(association, { ...poseOf(reference, next), time: reference.times[next] + shift });
      next++;
    }
    yield* addEstimate(association, poseOf(estimate, i));
  }
  yield* endAssociation(association);
}

/** The estimate at the lever arm and in the reference's frame, with no attitude if its heading was only assumed. */
export function asScored(pair: PosePair, referenceFromEstimate: Pose, leverArm: Vec3, headingFrom: number): PosePair {
  const estimate = transformPose(referenceFromEstimate, atLeverArm(pair.estimate, leverArm));
  return { ...pair, estimate: estimate.time < headingFrom ? { ...estimate, rotation: null } : estimate };
}

/**
 * The pairs of two trajectories on one time base, in the reference's frame and with times from the estimate's epoch.
 * They are worked out anew for each pass, which takes no memory.
 */
export function pairsOf(estimate: Trajectory, reference: Trajectory, leverArm: Vec3): Iterable<PosePair> {
  const referenceFromEstimate = changeOfOrigin(reference.origin, estimate.origin);
  const pair = estimate.timeBase === "frames" ? pairByFrame : pairByTime;
  return {
    *[Symbol.iterator](): Generator<PosePair> {
      for (const one of pair(estimate, reference)) {
        yield asScored(one, referenceFromEstimate, leverArm, estimate.headingFrom ?? -Infinity);
      }
    },
  };
}

function describeSpan({ timeBase, epoch, times }: Trajectory): string {
  if (times.length === 0) return "nothing";
  const ends = [times[0], times[times.length - 1]];
  if (timeBase === "frames") return `frames ${ends.join(" to ")}`;
  return `${ends.map((time) => formatSeconds(epoch + nanoseconds(time), 3)).join(" to ")} s`;
}

export function noOverlap(estimate: Trajectory, reference: Trajectory): FleetposeError {
  return new FleetposeError(
    "no-overlap",
    `No pose can be paired: the estimate covers ${describeSpan(estimate)}, and the reference ` +
      `${describeSpan(reference)}. Check that they are of the same drive, and on the same clock and time unit.`,
  );
}
