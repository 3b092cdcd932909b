// The live solution: a window, the recent frames with which it can start again, and the odometry that outlasts every start.
import { NO_BIAS, VELOCITY } from "@fleetpose/estimation";
import { dense, mat3, type Pose, so3, vec3 } from "@fleetpose/geometry";
import type { PoseStatus, Rig } from "@fleetpose/messages";
import type { Frame } from "../frame.ts";
import { type FramePose, withFrameError, withHeadingDoubt } from "../frame-pose.ts";
import { biasAt, sensedUp } from "../sensors/imu/readings.ts";
import { firstOf, frameSigmaOf, SENSORS } from "../sensors/index.ts";
import type { Basis } from "../track.ts";
import { absorb, slide } from "./absorb.ts";
import { advanceOdometry, type Odometry } from "./odometry.ts";
import { displaced, odometryStep, poseAt, statusOf } from "./output.ts";
import { fromScratch, levelled, type Remembered, type Restart } from "./restart.ts";
import { startWindow } from "./start.ts";
import { Window, type WindowState } from "./window.ts";

/** Frames that are kept while the heading is sought, and the most that are kept of a start that is in doubt. */
const SEARCH_FRAMES = 150;
const MOST_FRAMES = 300;
/** So many recoveries in a short time mean that the attitude too must be found anew. */
const RECOVERIES_TO_DIVERGE = 3;
/** m/s. No estimate is faster, unless it has gone wrong. */
const FASTEST = 1000;
/** Frames before the newest in which a standstill counts as that of the newest. */
const STANDING_FRAMES = 8;

export interface LocalizerState {
  window: WindowState | null;
  recent: Remembered[];
  /** By sensor: how often it has had the present start run again. */
  tries: Record<string, number>;
  odometry: Odometry | null;
}

export interface Localized {
  readonly pose: FramePose;
  readonly odomFromBody: Pose;
  readonly status: PoseStatus;
  /** If the solution started again: this frame's pose as it would have been without that. */
  readonly before: Pose | null;
  readonly hasNewBasis: boolean;
  readonly diverged: boolean;
}

export function createLocalizerState(): LocalizerState {
  return { window: null, recent: [], tries: {}, odometry: null };
}

function isOwnFrame({ alignment, inMap }: Basis): boolean {
  return alignment === "local" && !inMap;
}

function checkSound({ worldFromBody, velocity, covariance }: FramePose, index: number): void {
  const parts = [worldFromBody.rotation, worldFromBody.translation, covariance];
  if (parts.every((numbers) => numbers.every(Number.isFinite)) && vec3.norm(velocity) < FASTEST) return;
  throw new Error(`The estimate of frame ${index} is not finite.`);
}

function remember(window: Window, frame: Frame, { worldFromBody, velocity }: FramePose): Remembered {
  const { mean, covariance } = window.calibrated();
  return {
    frame,
    rotation: worldFromBody.rotation,
    position: worldFromBody.translation,
    velocity,
    velocitySigma: Math.sqrt(mat3.trace(dense.getBlock(covariance, window.model.size, VELOCITY, VELOCITY)) / 3),
    bias: biasAt(window, mean, vec3.ZERO),
    standing: window.nodes.some(({ standing, index }) => standing && frame.index - index <= STANDING_FRAMES),
    isLocal: window.basis.alignment === "local",
  };
}

export class Localizer {
  readonly #rig: Rig;
  readonly #state: LocalizerState;
  #window: Window | null;

  constructor(rig: Rig, state: LocalizerState) {
    this.#rig = rig;
    this.#state = state;
    this.#window = state.window && new Window(rig, state.window);
  }

  /** Null before the first frame. */
  get window(): Window | null {
    return this.#window;
  }

  /** `isSpoilt` says that the frames before this one have misled the estimate, so that it must be found anew. */
  step(frame: Frame, isSpoilt: boolean = false): Localized {
    const first = this.#window ?? this.#begin(frame);
    const { basis } = first;
    absorb(first, frame, false);
    const estimate = poseAt(first, frame.time);
    checkSound(estimate, frame.index);
    const newest = remember(first, frame, estimate);
    const odomFromBody = this.#advanceOdometry(first, newest, estimate.worldFromBody);
    const diverged = first.basis.alignment === "aligned" && first.state.recoveries.length >= RECOVERIES_TO_DIVERGE;
    this.#state.recent.push(newest);
    const window = this.#restartAsNeeded(first, diverged || isSpoilt);
    const own = window === first ? estimate : poseAt(window, frame.time);
    this.#forgetOldFrames(window);
    slide(window);

    // In the drive's own frame each revision of the tilt would swing the whole path about its start.
    const shown = (of: Window, pose: FramePose): FramePose =>
      isOwnFrame(of.basis) ? displaced(pose, odomFromBody) : pose;
    return {
      pose: withFrameError(withHeadingDoubt(shown(window, own), window.basis, this.#rig), frameSigmaOf(window)),
      odomFromBody,
      status: statusOf(window),
      before: window === first ? null : shown(first, estimate).worldFromBody,
      hasNewBasis: window.basis !== basis,
      diverged,
    };
  }

  /** The next step starts from this pose. */
  moveOdometryTo(pose: Pose): void {
    const { odometry } = this.#state;
    this.#state.odometry = odometry && { ...odometry, pose, velocity: null };
  }

  /** In the drive's own frame, at its origin. */
  #begin(frame: Frame): Window {
    const up = sensedUp(frame);
    const rotation = levelled(so3.IDENTITY, up ?? firstOf(({ live }) => live?.upright?.(this.#rig)));
    const [position, velocity] = [vec3.ZERO, vec3.ZERO];
    const first = { frame, rotation, position, velocity, velocitySigma: Infinity, bias: NO_BIAS };
    const basis = { origin: null, levelled: up !== null, inMap: false, course: null, vehicleFromBody: null };
    const frames = [{ ...first, standing: false, isLocal: true }];
    return this.#use(startWindow(this.#rig, { alignment: "local", ...basis }, frames, null));
  }

  #use(window: Window): Window {
    this.#window = window;
    this.#state.window = window.state;
    return window;
  }

  #advanceOdometry(window: Window, { frame, velocitySigma }: Remembered, worldFromBody: Pose): Pose {
    const { time } = frame;
    const last = this.#state.odometry;
    this.#state.odometry = last
      ? advanceOdometry(last, { time, step: odometryStep(window, last.time, frame), worldFromBody, velocitySigma })
      : { pose: worldFromBody, velocity: null, time, since: time };
    return this.#state.odometry.pose;
  }

  /** Asks each sensor in turn, about the window that those before it have left. */
  #restartAsNeeded(first: Window, isLost: boolean): Window {
    const state = this.#state;
    let window = first;
    const situationOf = (sensor: string): Parameters<typeof fromScratch>[0] => {
      const { recent, tries } = state;
      return { window, recent, newest: recent[recent.length - 1], tries: tries[sensor] ?? 0 };
    };
    if (isLost) window = this.#restart(window, fromScratch(situationOf("")));
    for (const { name, live } of SENSORS) {
      const restart = live?.restart?.(situationOf(name));
      if (!restart) continue;
      state.tries = restart.basis ? {} : { ...state.tries, [name]: (state.tries[name] ?? 0) + 1 };
      window = this.#restart(window, restart);
    }
    return window;
  }

  #restart({ state: old }: Window, { basis, frames, keepsRecent, expectation }: Restart): Window {
    const state = this.#state;
    const older = keepsRecent ? state.recent.filter(({ frame }) => frame.time < frames[0].frame.time) : [];
    state.recent = [...older, ...frames];
    const window = startWindow(this.#rig, { ...old.startBasis, ...basis }, frames, expectation ?? old.expectation);
    for (const [i, { frame }] of frames.entries()) absorb(window, frame, i < frames.length - 1);
    return this.#use(window);
  }

  #forgetOldFrames(window: Window): void {
    const { recent } = this.#state;
    const { alignment, course } = window.basis;
    if (alignment !== "aligned" || course === "assumed") {
      recent.splice(0, recent.length - SEARCH_FRAMES);
      return;
    }
    const isWhole = recent[0].frame.time <= window.state.start && recent.length <= MOST_FRAMES;
    if (!isWhole || !SENSORS.some(({ live }) => live?.doubtsStart?.(window))) recent.length = 0;
  }
}
