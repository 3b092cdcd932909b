import type { ClockTerm, Linearization, Propagation, State } from "@fleetpose/estimation";
import type { WorldFrame } from "@fleetpose/geodesy";
import type { Pose, Quat, Vec3 } from "@fleetpose/geometry";
import type { Rig } from "@fleetpose/messages";
import type { Advice, RigError } from "../calibration.ts";
import type { AnyCheck, Mend } from "../checks/check.ts";
import type { Source } from "../checks/fault.ts";
import type { Frame } from "../frame.ts";
import type { Restart, Situation } from "../live/restart.ts";
import type { Window } from "../live/window.ts";
import type { Walk } from "../random-walk.ts";
import type { Block, NoiseLevel, StateModel } from "../state-model.ts";
import type { Surroundings, Track } from "../track.ts";

/** Factors are plain data, so that a snapshot can hold them. The kind names the function that linearises one. */
export interface Factor {
  readonly kind: string;
}

/** A factor, before either solution has decided what it is worth. */
export interface Observation<Kind extends Factor = Factor> {
  /** The state that it is on, or starts from. */
  readonly position: number;
  /** With unit noise, if all levels are 1. */
  readonly factor: Kind;
  /** With the factor's kind, these two tell the measurement from all others in the drive. */
  readonly time: number;
  readonly source?: number;
  /** The noise level of each row. */
  readonly levels?: readonly (string | undefined)[];
  /** The χ² beyond which it is an outlier. */
  readonly gate: number;
  /** How many like it share one error. It is tested at its own noise, and weighed as this many times that variance. */
  readonly repetition?: number;
  /** A further factor on its information, where it may not apply at all. It is still tested and learnt from. */
  readonly trust?: number;
  /** If it gives the place in the world: its sigma in metres. */
  readonly placeSigma?: number;
  /** Whether it says that the vehicle stands until the next state. */
  readonly isStandstill?: boolean;
}

/** A factor as a solution uses it: each row times its scale. Rows past the list take `weight` alone. */
export interface WeightedFactor {
  readonly factor: Factor;
  readonly weight: number;
  readonly scales: readonly number[];
}

/** By name: the final solution's typical noise levels, and its blocks at mid-drive. */
export interface Learnt {
  level(name: string): number;
  block(name: string): Omit<RigError, "duration"> | undefined;
}

/** What only the live solution asks of a sensor. */
export interface LiveSensor {
  /** Whether the newest frame needs a state of its own. */
  wantsState?(window: Window): boolean;
  /** Null leaves it out. Without this, it is weighed by its innovation. */
  weigh?(window: Window, observation: Observation<never>): WeightedFactor | null;
  /** Called when a new state has been solved. */
  review?(window: Window): void;
  /** Where a frame's measurements put the body, given its attitude. */
  locate?(rig: Rig, frame: Frame, world: WorldFrame | null, rotation: Quat): { position: Vec3; velocity?: Vec3 } | null;
  /** The body's whole motion since the frame before, if it has measured that. */
  stepOf?(window: Window, frame: Frame): Pose | null;
  /** The body's up if it stands as is usual, for a start with no IMU. */
  upright?(rig: Rig): Vec3 | null;
  /** Whether it may yet ask to run the start again, so that its frames must be kept. */
  doubtsStart?(window: Window): boolean;
  /** A reason to start again. It must stop giving one after a few tries. */
  restart?(situation: Situation): Restart | null;
}

/** The frame in which a sensor's points were given, at a frame's time. */
export interface SweepFrame {
  clocks(model: StateModel): readonly ClockTerm[];
  pose(around: Surroundings, state: State, propagation: Propagation): Pose;
  /** Its derivatives by the state: six rows, over a turn and a move on the right. */
  rows(around: Surroundings, state: State, propagation: Propagation): Float64Array;
}

/**
 * All that fusion knows of one kind of sensor. Both solutions walk through the drive in the same way: each frame is given to
 * `take`, and after each new state `observe` gives the factors of what the states have reached.
 */
export interface Sensor {
  readonly name: string;
  /** The entries that it adds to the state. */
  blocks?(rig: Rig): Block[];
  readonly levels?: Readonly<Record<string, NoiseLevel>>;
  readonly factors?: Readonly<Record<string, (factor: never, state: State, next: State) => Linearization>>;
  /** Its private state, as plain data. */
  createMemory?(rig: Rig): unknown;
  take?(track: Track, frame: Frame): void;
  observe?(track: Track): Observation[];
  /** Changes the process noise on the way to the newest node, whose state is not there yet. */
  adjustWalk?(track: Track, walk: Walk): void;
  /** Whether each frame must have a state of its own. */
  needsEveryFrame?(rig: Rig): boolean;
  /** How the body turned since the frame before. */
  turnOf?(frame: Frame): Quat | null;
  /** Whether the vehicle stood between two times. Null if it cannot tell. */
  isStill?(track: Track, from: number, to: number): boolean | null;
  /** Metres by which it may have put the whole frame off, beyond the covariance. Null while it has had no say. */
  frameSigma?(track: Track): number | null;
  /** Its tests against the other sensors, and for each of its sources what a fault does to a frame. */
  readonly checks?: readonly AnyCheck[];
  readonly mends?: Readonly<Partial<Record<Source, Mend>>>;
  /** What the whole drive has shown of it, beyond the claims of its blocks. */
  remark?(rig: Rig, learnt: Learnt): Advice | null;
  readonly sweepFrame?: SweepFrame;
  readonly live?: LiveSensor;
}
