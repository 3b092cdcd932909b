// When fix after fix is rejected, it is no longer clear that the fixes are wrong. Recovery loosens one tie so that the
// estimate can go over to them.
import { vec3 } from "@fleetpose/geometry";
import { NO_SLACK, newestFrame, type Segment, type Slack } from "../segment.ts";

/** Seconds without an accepted fix that count as a gap, after which the estimate is the likelier to be wrong. */
export const GAP = 3;
/** Seconds and fixes that a run of rejections must last: in the midst of good fixes, and after a gap. */
const PATIENCE = { seconds: 5, fixes: 4 };
const PATIENCE_AFTER_GAP = { seconds: 0.4, fixes: 2 };
/** Until this many fixes are accepted, they are as much in doubt as those that disagree with them. */
export const FIXES_TO_TRUST = 3;
/** Seconds for which a recovery shows in the status, and within which this many of them mean a divergence. */
const SHOWN = 2;
const DIVERGENCE_SPAN = 30;
const RECOVERIES_TO_DIVERGE = 3;
/** A fix with a larger sigma, in metres, may slide by up to this many of them while the LiDAR holds the track. */
const PRECISE_SIGMA = 0.1;
const PLAUSIBLE_SLIDE = 20;

export function isHeldByMap(segment: Segment): boolean {
  return newestFrame(segment).time - (segment.state.map.lastAccepted ?? -Infinity) < GAP;
}

function slackFor(segment: Segment, miss: number, sigma: number, duration: number): Slack {
  const { frames } = segment.state;
  const isTracked =
    frames.slice(1).every(({ motion }) => motion?.weakDirections === 0) && segment.state.lidar.outliersInARow === 0;
  const isSlide =
    isTracked && segment.state.footing === "aligned" && sigma > PRECISE_SIGMA && miss < PLAUSIBLE_SLIDE * sigma;
  if (isSlide && segment.state.gnss.firstAccepted.length >= FIXES_TO_TRUST)
    return { ...NO_SLACK, gnssBias: miss / sigma };
  return { ...NO_SLACK, attitude: 0.02, position: 2 * miss, velocity: miss / Math.max(duration, 1) };
}

/** Notes a rejected fix that is `miss` from the estimate, and starts a recovery if it is one too many. */
export function noteRejection(
  segment: Segment,
  time: number,
  miss: readonly [number, number, number],
  sigma: number,
): void {
  const { state } = segment;
  const gate = state.gnss;
  const afterGap = gate.firstAccepted.length < FIXES_TO_TRUST || time - (gate.lastAccepted ?? state.start) > GAP;
  gate.run ??= { since: time, afterGap, count: 0 };
  const patience = gate.run.afterGap ? PATIENCE_AFTER_GAP : PATIENCE;
  if (++gate.run.count < patience.fixes || time - gate.run.since < patience.seconds) return;
  gate.run = null;
  if (isHeldByMap(segment)) {
    // The map sets the frame, so all of the difference is the receiver's.
    state.slack ??= { ...NO_SLACK, gnssBias: vec3.norm(miss) / sigma };
    return;
  }
  state.slack = slackFor(segment, vec3.norm(miss), sigma, time - (gate.lastAccepted ?? state.start));
  if (gate.firstAccepted.length < FIXES_TO_TRUST && gate.falseFixes.length === 0)
    gate.falseFixes = [...gate.firstAccepted];
  gate.recoveries = [...gate.recoveries.filter((earlier) => time - earlier < DIVERGENCE_SPAN), time];
}

export function isRecovering(segment: Segment): boolean {
  return newestFrame(segment).time - (segment.state.gnss.recoveries.at(-1) ?? -Infinity) < SHOWN;
}

/** Whether loosening has not helped, so that the attitude too must be found anew. */
export function hasDiverged({ state }: Segment): boolean {
  return state.gnss.recoveries.length >= RECOVERIES_TO_DIVERGE;
}
