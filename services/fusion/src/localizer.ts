// Takes a drive through its segments. Until the heading is known the recent frames are remembered; they are then run again
// with it, so that nothing is linearised for good at a wrong heading.
import { clockSum, VELOCITY } from "@fleetpose/estimation";
import { WorldFrame } from "@fleetpose/geodesy";
import { dense, mat3, so3, vec3 } from "@fleetpose/geometry";
import type { Rig } from "@fleetpose/messages";
import { canWeigh, poseInWorld, worldOfMap } from "./aiding/map.ts";
import { FIXES_TO_TRUST, hasDiverged } from "./aiding/recovery.ts";
import { absorb, advance, type Estimate } from "./estimator.ts";
import { findHeading, type Heading, type HeadingSearch } from "./heading.ts";
import { resumeSegment, type SegmentStart, startSegment } from "./open-segment.ts";
import type { Remembered } from "./reckoning.ts";
import { closeSegment, release } from "./release.ts";

import { type FrameInput, NO_SLACK, type Segment, type SegmentState } from "./segment.ts";
import { biasAt } from "./shifts.ts";
import { alignedStart, firstFix, headingFreeStart, localStart, mapStart, sensedUp } from "./starts.ts";

/** Frames that can be run again. Older ones keep their first solution, turned to the heading. */
const MEMORY = 150;
/** Times that a start may be tried again, without its first fixes or with another clock. */
const MAX_RETRIES = 3;
/** Seconds within which the smoother finds a clock by its gradient, and frames for which a start waits to be told better. */
const CLOCK_BASIN = 0.02;
const CLOCK_PATIENCE = 60;
/** Seconds by which the smoother may differ from a new lag of odometry's before its clock is loosened. */
const CLOCK_AGREEMENT = 0.005;

export interface LocalizerState {
  segment: SegmentState | null;
  remembered: Remembered[];
  /** While an aligned segment is young, and may still be started anew. */
  heading: Heading | null;
  retries: number;
  readonly search: HeadingSearch;
  /** Odometry's lag of the IMU, when it was last looked at. */
  imuLag: number;
  /** The lag that the present segment began with. */
  startLag: number;
}

export interface Localized extends Estimate {
  readonly links: Uint8Array[];
  readonly diverged: boolean;
}

export function createLocalizerState(): LocalizerState {
  return {
    segment: null,
    remembered: [],
    heading: null,
    retries: 0,
    search: { forward: null, lastFit: -Infinity },
    imuLag: 0,
    startLag: 0,
  };
}

function isSound({ pose: { worldFromBody, velocity, covariance } }: Estimate): boolean {
  return (
    [worldFromBody.rotation, worldFromBody.translation, covariance].every((numbers) =>
      numbers.every(Number.isFinite),
    ) && vec3.norm(velocity) < 1000
  );
}

export class Localizer {
  readonly #rig: Rig;
  readonly #state: LocalizerState;
  #segment: Segment | null;
  #links: Uint8Array[] = [];

  constructor(rig: Rig, state: LocalizerState) {
    this.#rig = rig;
    this.#state = state;
    this.#segment = state.segment && resumeSegment(rig, state.segment);
  }

  /** Null before the first frame. */
  get segment(): Segment | null {
    return this.#segment;
  }

  step(input: FrameInput): Localized {
    let estimate = this.#segment ? advance(this.#segment, input) : this.#begin(input);
    if (!isSound(estimate)) throw new Error(`The estimate of frame ${input.index} is not finite.`);
    const diverged = this.#current.state.footing === "aligned" && hasDiverged(this.#current);
    const restart = this.#restartFor(input, estimate, diverged);
    if (restart) estimate = this.#run(restart, [input]);
    if (this.#current.state.footing !== "aligned" || this.#state.heading) this.#remember(input, estimate);
    estimate = this.#enterMap(input, estimate) ?? this.#align() ?? this.#searchClock(input) ?? estimate;
    while (this.#isFalseStart()) estimate = this.#runWithoutFalseFixes(estimate);
    this.#links.push(...release(this.#current));
    const { pose, status, calibrated, fixes } = estimate;
    return { pose, status, calibrated, fixes, links: this.#links.splice(0), diverged };
  }

  /** The links of the states that are left. */
  close(): Uint8Array[] {
    return this.#segment ? closeSegment(this.#segment) : [];
  }

  get #current(): Segment {
    return this.#segment as Segment;
  }

  #begin(input: FrameInput): Estimate {
    const origin = firstFix(input)?.solution.position;
    const start = origin
      ? headingFreeStart(this.#rig, new WorldFrame(origin), input, null, false)
      : localStart(this.#rig, input, null);
    return this.#run(start, [input]);
  }

  /** The start of a new segment at this frame, if the present one has lost its footing or can have a better one. */
  #restartFor(input: FrameInput, { pose }: Estimate, diverged: boolean): SegmentStart | null {
    const { state, world } = this.#current;
    const gainsGravity =
      (state.byCourse || (!state.levelled && state.footing !== "aligned")) && sensedUp(input) !== null;
    const origin = firstFix(input)?.solution.position;
    const isRestart = diverged || gainsGravity || (state.byCourse && input.motion !== null);
    if (isRestart) Object.assign(this.#state, { remembered: [], heading: null });
    if (world) return isRestart ? headingFreeStart(this.#rig, world, input, pose.worldFromBody, false) : null;
    if (origin) return headingFreeStart(this.#rig, new WorldFrame(origin), input, pose.worldFromBody, state.levelled);
    return isRestart ? localStart(this.#rig, input, pose.worldFromBody) : null;
  }

  #remember(input: FrameInput, { pose, calibrated }: Estimate): void {
    const segment = this.#current;
    const { remembered, heading } = this.#state;
    remembered.push({
      input,
      rotation: pose.worldFromBody.rotation,
      velocity: pose.velocity,
      velocitySigma: Math.sqrt(
        mat3.trace(dense.getBlock(calibrated.covariance, segment.model.size, VELOCITY, VELOCITY)) / 3,
      ),
      bias: biasAt(segment, calibrated.mean, vec3.ZERO),
      standing: segment.state.frames.slice(-6).some(({ standing }) => standing),
      isLocal: segment.state.footing === "local",
    });
    if (!heading && remembered.length > MEMORY) remembered.shift();
  }

  /** A match with a map gives the place and the heading at once. */
  #enterMap(input: FrameInput, { pose }: Estimate): Estimate | null {
    const state = this.#state;
    const { mapFix } = input;
    if (!mapFix || canWeigh(this.#current, mapFix)) return null;
    const world = this.#current.world ?? worldOfMap(mapFix);
    if (!world) {
      state.remembered = [];
      return this.#run(mapStart(input, mapFix.mapFromBody, pose), [input]);
    }
    // Without fixes, nothing holds the frames before odometry began, and nothing checks its rough first motion.
    const began = state.remembered.findIndex((frame) => frame.input.motion);
    if (!this.#current.world && began > 0) {
      const { input: first } = state.remembered[began];
      state.remembered[began] = { ...state.remembered[began], input: { ...first, motion: null } };
      state.remembered = state.remembered.slice(began - 1);
    }
    const turn = so3.multiply(poseInWorld(mapFix, world).rotation, so3.inverse(pose.worldFromBody.rotation));
    state.heading = { turn, byCourse: false, forward: null };
    return this.#runAligned(world, state.heading);
  }

  /** Whether the segment began on fixes that the later ones contradict, and can still be run again. */
  #isFalseStart(): boolean {
    const { remembered, retries } = this.#state;
    const { gnss, start } = this.#current.state;
    return gnss.falseFixes.length > 0 && retries < MAX_RETRIES && (remembered[0]?.input.time ?? Infinity) <= start;
  }

  #runWithoutFalseFixes({ pose }: Estimate): Estimate {
    const state = this.#state;
    const { gnss, start, levelled } = this.#current.state;
    const world = this.#current.world as WorldFrame;
    state.retries++;
    state.remembered = state.remembered.map((frame) => ({
      ...frame,
      input: { ...frame.input, gnss: frame.input.gnss.filter(({ time }) => !gnss.falseFixes.includes(time)) },
    }));
    if (state.heading) return this.#runAligned(world, state.heading);
    const frames = state.remembered.filter(({ input }) => input.time >= start);
    const [{ input, rotation }] = frames;
    const guess = { rotation, translation: pose.worldFromBody.translation };
    return this.#run(
      headingFreeStart(this.#rig, world, input, guess, levelled),
      frames.map((frame) => frame.input),
    );
  }

  /** Runs the remembered frames again if the heading has just been found, and forgets them once that start has held. */
  #align(): Estimate | null {
    const state = this.#state;
    const segment = this.#current;
    if (!segment.world) return null;
    if (segment.state.footing === "no_heading") {
      state.heading = findHeading(this.#rig, segment.world, state.remembered, state.search);
      return state.heading && this.#runAligned(segment.world, state.heading);
    }
    if (!state.heading) return null;
    const { gnss, settling } = segment.state;
    const isTrusted = gnss.run === null && gnss.firstAccepted.length >= FIXES_TO_TRUST;
    const awaitsClock = this.#rig.lidar.length > 0 && (settling || state.remembered.length <= CLOCK_PATIENCE);
    if ((isTrusted && !awaitsClock) || state.remembered.length > 2 * MEMORY) {
      Object.assign(state, { remembered: [], heading: null, retries: 0 });
    }
    return null;
  }

  /** Moves the IMU's clock to where odometry has found it: from the segment's start if that can be run again, else from now. */
  #searchClock(input: FrameInput): Estimate | null {
    const state = this.#state;
    const { smoother, model, world, state: segment } = this.#current;
    const lag = input.motion?.imuLag ?? state.imuLag;
    if (lag === state.imuLag || model.at.imuClock === undefined || segment.footing === "no_heading") return null;
    const isFar = Math.abs(lag - state.startLag) > CLOCK_BASIN;
    const jump = clockSum(smoother.estimate(smoother.length - 1), model.fromLidarClock) - lag;
    const inputs = state.remembered.map((frame) => frame.input);
    state.imuLag = lag;
    if (!isFar || inputs[0]?.time !== segment.start || state.retries++ >= MAX_RETRIES) {
      if (Math.abs(jump) > CLOCK_AGREEMENT) segment.slack = { ...(segment.slack ?? NO_SLACK), clock: jump };
      return null;
    }

    if (world && state.heading) return this.#runAligned(world, state.heading);
    return this.#run(localStart(this.#rig, inputs[0], null), inputs);
  }

  #runAligned(world: WorldFrame, heading: Heading): Estimate {
    const { remembered } = this.#state;
    return this.#run(
      alignedStart(this.#rig, world, remembered, heading),
      remembered.map(({ input }) => input),
    );
  }

  /** Closes the present segment, and runs a new one over some frames, the last of which is the newest. */
  #run(start: SegmentStart, inputs: readonly FrameInput[]): Estimate {
    this.#links.push(...this.close());
    this.#state.startLag = this.#state.imuLag;
    const segment = startSegment(this.#rig, start, inputs[0].time, this.#state.imuLag);
    this.#segment = segment;
    this.#state.segment = segment.state;
    for (const input of inputs.slice(0, -1)) absorb(segment, input, true);
    return advance(segment, inputs[inputs.length - 1]);
  }
}
