import type { Pose, Vec3 } from "@fleetpose/geometry";
import type { Trajectory } from "../motion/trajectory.ts";
import type { World } from "../world/world.ts";

/** What is wrong with a recorded pose: a shift, and a rotation vector about the vehicle, both in the world frame. */
export type PoseError = (time: number) => { readonly shift: Vec3; readonly turn: Vec3 };

export interface Profiler {
  readonly vehicleFromScanner: Pose;
  readonly linesASecond: number;
  /** Metres that it adds to a range. */
  readonly bias: (range: number) => number;
}

/** One run of the survey vehicle. Its times are seconds from its own start. */
export interface Run {
  readonly worldFromVehicle: Trajectory;
  readonly duration: number;
  readonly world: World;
  readonly profilers: readonly Profiler[];
  readonly error: PoseError;
  /** The standard deviations that its trajectory states: horizontal and vertical. */
  readonly stated?: (time: number) => readonly [number, number];
}

export interface SurveyOptions {
  readonly seed?: number;
  /** Other noise and other errors in the same world. */
  readonly noiseSeed?: number;
  /** Seconds of each pass. The whole scenario unless given. */
  readonly duration?: number;
  /** Of a scan line: 1000 unless given. */
  readonly columns?: number;
  /** For `rail`: the RMS error of each pass, in metres, in place of a true pass and one of 0.41. */
  readonly errors?: readonly number[];
  /** For `rail`: a train stands on the other track during the last pass. */
  readonly parkedTrain?: boolean;
  /** For `rail`: the profiler scans square to the track, and so sees no face that looks along it. */
  readonly squareOn?: boolean;
}
