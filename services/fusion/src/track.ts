// What both solutions show the sensors: the last second or two of a chain of states, which grows a state at a time.
import type { State } from "@fleetpose/estimation";
import { STANDARD_GRAVITY, type WorldFrame } from "@fleetpose/geodesy";
import type { Mat3, Quat, Vec3 } from "@fleetpose/geometry";
import type { Place, Rig } from "@fleetpose/messages";
import type { StateModel } from "./state-model.ts";

/**
 * local: no fix yet, so the frame is the drive's own, or a map's. no_heading: fixes give the position, and the heading is
 * only a choice. aligned: all sensors are fused in the world frame.
 */
export type Alignment = "local" | "no_heading" | "aligned";

/** What a solution's frame and attitude rest on. */
export interface Basis {
  readonly alignment: Alignment;
  readonly origin: Place | null;
  /** Whether the attitude rests on gravity. */
  readonly levelled: boolean;
  /** Whether the frame is that of a map which is not georeferenced. */
  readonly inMap: boolean;
  /**
   * How the direction of travel gave the heading, if it did. by-definition: no sensor sees the body's turns, so its x axis
   * is that direction. assumed: the IMU's x axis is taken to point forward until the motion shows whether it does.
   */
  readonly course: "by-definition" | "assumed" | null;
  /** Rows: roughly the vehicle's forward, left and up. Null until it has moved. */
  readonly vehicleFromBody: Mat3 | null;
}

/** More process noise between two states, which lets the estimate leave a wrong course. */
export interface Jump {
  /** Sigmas in radians, metres and m/s. */
  readonly attitude: number;
  readonly position: number;
  readonly velocity: number;
  /** By a block's name: sigmas for its entries, and by how much they are thought to have stepped. */
  readonly blocks: Readonly<Record<string, { readonly sigmas: readonly number[]; readonly steps?: readonly number[] }>>;
}

export const NO_JUMP: Jump = { attitude: 0, position: 0, velocity: 0, blocks: {} };

/** The body's mean motion from one state to the next, in the body frame. */
export interface MeanMotion {
  /** Takes the displacement, in the first state's frame, to the mean velocity. */
  readonly velocityByMove: Mat3;
  readonly rate: Vec3;
  /** Specific force. Zero where there is no IMU. */
  readonly force: Vec3;
}

/** What is kept with a state. All but `standing` tell of the way from the state before. */
export interface Node {
  /** Of its frame. The state is of the instant when the states' clock read that time. */
  readonly index: number;
  readonly time: number;
  readonly jump: Jump | null;
  /** As a sensor other than the IMU measured it. */
  readonly turn: Quat | null;
  /** Whether the IMU measured the way. */
  inertial: boolean;
  motion: MeanMotion | null;
  /** Whether the vehicle stands until the next state. */
  standing: boolean;
}

/** What carries a state to another time. */
export interface Surroundings {
  readonly rig: Rig;
  readonly model: StateModel;
  readonly basis: Basis;
  readonly world: WorldFrame | null;
  /** The IMU's, from before the oldest state on. */
  readonly samples: number[];
  /** At the newest state. */
  readonly gravity: Vec3;
}

export interface Track extends Surroundings {
  /** Oldest first. A `position` is a place in this list. */
  readonly nodes: readonly Node[];
  /** Each sensor's private state, by its name. */
  readonly memories: Readonly<Record<string, unknown>>;
  /** Whether the start is still in doubt. */
  readonly isSettling: boolean;
  estimate(position: number): State;
  /** A noise level's value at the newest state. */
  level(name: string): number;
  /** Metres that the newest state's position may be off along each axis, without hindsight. */
  positionSigmas(): Vec3;
  /** m/s that a state's velocity may be off, as a root of the sum over the axes. */
  velocitySigma(position: number): number;
  /** Whether the sensors that measure speed say that the vehicle stood between two times. Null if none can tell. */
  isStill(from: number, to: number): boolean | null;
}

/** Seconds without a measurement of the position that count as a gap. */
export const GAP = 3;

export function newestNode({ nodes }: Track): Node {
  return nodes[nodes.length - 1];
}

export function newestEstimate(track: Track): State {
  return track.estimate(track.nodes.length - 1);
}

export function gravityAt(world: WorldFrame | null, position: Vec3): Vec3 {
  return world?.gravityAt(position) ?? [0, 0, -STANDARD_GRAVITY];
}
