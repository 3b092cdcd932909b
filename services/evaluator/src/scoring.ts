// Errors against a reference as the poses stream by, in bounded memory. The pairs are those of `fleetpose eval`.
import {
  type Association,
  addEstimate,
  addReference,
  addToDrift,
  addToMoments,
  asScored,
  changeOfOrigin,
  type DriftMeter,
  driftOf,
  endAssociation,
  type Moments,
  type PosePair,
  plainRmse,
  poseInFrame,
  relativeError,
  rigidRmse,
  SEGMENT_STRIDE,
  startAssociation,
  startDrift,
  startMoments,
  transformPose,
} from "@fleetpose/evaluation";
import { seconds, WorldFrame } from "@fleetpose/geodesy";
import type { Vec3 } from "@fleetpose/geometry";
import type { Place, PoseEstimate, ReferenceSample, Score } from "@fleetpose/messages";

const RECENT_SECONDS = 30;
const MOST_RECENT_PAIRS = 1000;

/** 800 m take over half an hour only in a jam or at a stop. No further segment starts until one ends. */
const MOST_OPEN_SEGMENTS = 2000;

interface Tally {
  readonly moments: Moments;
  readonly drift: DriftMeter;
  /** Each with its relative error from the pair before. */
  readonly recent: { readonly pair: PosePair; readonly step: number | null }[];
  lastPair: PosePair | null;
  steps: number;
  stepSquares: number;
}

export interface Scoring {
  readonly leverArm: Vec3;
  /** Times count from the first pose. */
  epoch: bigint | null;
  estimateOrigin: Place | null;
  /** Before this time the heading was only assumed. */
  headingFrom: number;
  /** The first reference's place, or null if that has none. Undefined until there is a reference. */
  referenceOrigin: Place | null | undefined;
  readonly association: Association;
  tally: Tally;
}

function startTally(): Tally {
  return { moments: startMoments(), drift: startDrift(), recent: [], lastPair: null, steps: 0, stepSquares: 0 };
}

export function startScoring(leverArm: Vec3): Scoring {
  const origins = { estimateOrigin: null, referenceOrigin: undefined };
  return {
    leverArm,
    epoch: null,
    headingFrom: Infinity,
    ...origins,
    association: startAssociation(),
    tally: startTally(),
  };
}

function shareFrame(scoring: Scoring): boolean {
  return Boolean(scoring.estimateOrigin && scoring.referenceOrigin);
}

function count(scoring: Scoring, pairs: readonly PosePair[]): void {
  const { tally } = scoring;
  const referenceFromWorld = changeOfOrigin(scoring.referenceOrigin ?? null, scoring.estimateOrigin);
  for (const raw of pairs) {
    const pair = asScored(raw, referenceFromWorld, scoring.leverArm, scoring.headingFrom);
    let step: number | null = null;
    // Bare displacements in two unrelated frames could be compared only after the drive's final alignment.
    if ((pair.estimate.rotation && pair.reference.rotation) || shareFrame(scoring)) {
      const hasRoom = tally.drift.starts.length < MOST_OPEN_SEGMENTS;
      addToDrift(tally.drift, pair, hasRoom && tally.moments.count % SEGMENT_STRIDE === 0);
      step = tally.lastPair && relativeError(tally.lastPair, pair).translation;
    }
    if (step !== null) {
      tally.steps++;
      tally.stepSquares += step * step;
    }
    addToMoments(tally.moments, pair);
    tally.lastPair = pair;
    if (tally.recent.push({ pair, step }) > MOST_RECENT_PAIRS) tally.recent.shift();
  }
}

function takeReference(scoring: Scoring, sample: ReferenceSample, epoch: bigint): void {
  const origin = scoring.referenceOrigin === undefined ? sample.place : scoring.referenceOrigin;
  const pose = poseInFrame(origin && new WorldFrame(origin), sample);
  if (!pose) return;
  scoring.referenceOrigin = origin;
  addReference(scoring.association, { time: seconds(sample.time - epoch), ...pose });
}

export function scorePose(scoring: Scoring, pose: PoseEstimate): void {
  scoring.epoch ??= pose.time;
  for (const sample of pose.references) takeReference(scoring, sample, scoring.epoch);
  if (pose.origin && !scoring.estimateOrigin) {
    // The poses so far were in a frame of their own, and no one fit serves both.
    scoring.estimateOrigin = pose.origin;
    scoring.headingFrom = Infinity;
    scoring.tally = startTally();
    Object.assign(scoring.association, { estimates: [], candidate: null });
  }
  if (scoring.estimateOrigin && !pose.origin) return;
  const time = seconds(pose.time - scoring.epoch);
  if (pose.status !== "no_heading") scoring.headingFrom = Math.min(scoring.headingFrom, time);
  const estimate = transformPose(changeOfOrigin(scoring.estimateOrigin, pose.origin), { time, ...pose.worldFromBody });
  count(scoring, addEstimate(scoring.association, estimate));
  const { recent } = scoring.tally;
  while (recent.length > 0 && recent[0].pair.estimate.time <= time - RECENT_SECONDS) recent.shift();
}

export function endScoring(scoring: Scoring): void {
  count(scoring, endAssociation(scoring.association));
}

export function scoreOf(scoring: Scoring): Score | null {
  const { moments, drift, recent, steps, stepSquares } = scoring.tally;
  if (moments.count === 0) return null;
  const window = startMoments();
  for (const { pair } of recent) addToMoments(window, pair);
  const recentSteps = recent.flatMap(({ step }) => step ?? []);
  const { percent, degreesPer100m } = driftOf(drift);
  return {
    pairs: moments.count,
    ate: rigidRmse(moments),
    ateUnaligned: shareFrame(scoring) ? plainRmse(moments) : null,
    recentAte: window.count > 0 ? rigidRmse(window) : null,
    recentAteUnaligned: window.count > 0 && shareFrame(scoring) ? plainRmse(window) : null,
    rpe: steps > 0 ? Math.sqrt(stepSquares / steps) : null,
    recentRpe: recentSteps.length > 0 ? Math.hypot(...recentSteps) / Math.sqrt(recentSteps.length) : null,
    driftPercent: percent,
    driftDegreesPer100m: degreesPer100m,
  };
}
