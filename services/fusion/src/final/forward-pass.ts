// One walk through the drive: the sensors make their factors about the present states, and the chain is eliminated behind them.
import {
  type ChainSolver,
  imuSamples,
  type Linearization,
  MOTION_SIZE,
  positionOf,
  type State,
  velocityOf,
} from "@fleetpose/estimation";
import type { WorldFrame } from "@fleetpose/geodesy";
import { dense, type Vec3, vec3 } from "@fleetpose/geometry";
import type { Rig } from "@fleetpose/messages";
import type { Frame } from "../frame.ts";
import { gapBetween, motionJump } from "../sensors/imu/clock-step.ts";
import { takeSamples } from "../sensors/imu/memory.ts";
import { motionTo } from "../sensors/imu/motion.ts";
import {
  createMemories,
  frameSigmaOf,
  linearize,
  measuredTurn,
  SENSORS,
  sensorsSayStill,
  walkToNewest,
} from "../sensors/index.ts";
import type { Observation, WeightedFactor } from "../sensors/sensor.ts";
import { weighAt } from "../sensors/weight.ts";
import type { StateModel } from "../state-model.ts";
import { type Basis, gravityAt, type Jump, type Node, newestNode, type Track } from "../track.ts";
import { type DriveStates, FRAME, FRAME_SIGMA, INERTIAL, STANDING } from "./drive-states.ts";
import type { Judge } from "./judge.ts";
import type { LiveTrack } from "./live-track.ts";

/** Seconds by which the IMU's samples are read ahead of the other sensors, whose clocks may be off. */
export const READ_AHEAD = 0.7;
/** Seconds for which a state stays open to measurements, and those of samples that are kept from before it. */
const LAG = 1.5;
const IMU_MARGIN = 1;
/** The share of a gap that the clock must have taken for it to be a step. */
const STEP_SHARE = 0.25;
/** The share of its process noise that is left to a block in which the rig is right. */
const TRUSTED_WALK = 0.01;

/** A drive as the final solution has it. */
export interface Drive {
  readonly rig: Rig;
  readonly model: StateModel;
  readonly basis: Basis;
  readonly world: WorldFrame | null;
  readonly live: LiveTrack;
  readonly states: DriveStates;
  readonly judge: Judge;
  /** The blocks in which the rig is taken at its word. */
  readonly trusted: Set<string>;
}

interface OpenState {
  readonly state: State;
  readonly observed: { observation: Observation; factor: WeightedFactor; time: number }[];
}

export class ForwardPass implements Track {
  readonly rig: Rig;
  readonly model: StateModel;
  readonly basis: Basis;
  readonly world: WorldFrame | null;
  readonly nodes: Node[] = [];
  readonly samples: number[] = [];
  readonly memories: Record<string, unknown>;
  readonly isSettling = false;
  gravity: Vec3 = vec3.ZERO;
  readonly #drive: Drive;
  readonly #chain: ChainSolver;
  readonly #open: OpenState[] = [];

  constructor(drive: Drive, chain: ChainSolver) {
    ({ rig: this.rig, model: this.model, basis: this.basis, world: this.world } = drive);
    this.memories = createMemories(drive.rig);
    this.#drive = drive;
    this.#chain = chain;
  }

  estimate(position: number): State {
    return this.#open[position].state;
  }

  level(name: string): number {
    return this.#drive.judge.level(name, newestNode(this).time);
  }

  /** The largest that the live solution had since the state before, as it was about to use a measurement then. */
  positionSigmas(): Vec3 {
    const { live } = this.#drive;
    const [from, to] = [this.nodes.at(-2) ?? this.nodes[0], newestNode(this)].map(
      ({ index }) => index - live.firstIndex,
    );
    let largest = live.sigmasAt(to);
    for (let row = from; row < to; row++) if (live.sigmasAt(row)[0] > largest[0]) largest = live.sigmasAt(row);
    return largest;
  }

  /** As the last iteration left it. In the first it is zero. */
  velocitySigma(position: number): number {
    const [east, north, up] = this.#drive.states.velocityVariances.row(this.#chain.length + position);
    return Math.sqrt(east + north + up);
  }

  isStill(from: number, to: number): boolean | null {
    return sensorsSayStill(this, from, to);
  }

  /** `leaving` is called for the oldest open state, with its place in the drive, before that is eliminated. */
  *run(frames: Iterable<Frame>, leaving?: (position: number) => void): Generator<void, void, void> {
    const waiting: Frame[] = [];
    const takeNext = (): void => {
      this.#take(waiting.shift() as Frame);
      while (this.nodes.length > 2 && newestNode(this).time - this.nodes[1].time > LAG) this.#eliminateOldest(leaving);
    };
    for (const frame of frames) {
      takeSamples(this, frame.imu);
      waiting.push(frame);
      while (frame.time - waiting[0].time >= READ_AHEAD) takeNext();
      yield;
    }
    while (waiting.length > 0) takeNext();
    while (this.nodes.length > 0) this.#eliminateOldest(leaving);
  }

  #take(frame: Frame): void {
    for (const { take } of SENSORS) take?.(this, frame);
    const { states } = this.#drive;
    const position = this.#chain.length + this.nodes.length;
    if (states.facts.get(position, FRAME) !== frame.index) return;
    const [state, facts] = [states.at(position), states.facts.row(position)];
    const { index, time } = frame;
    const jump = position > 0 ? this.#clockStepTo(time, state) : null;
    const standing = facts[STANDING] === 1;
    this.nodes.push({ index, time, jump, turn: measuredTurn(frame), inertial: false, motion: null, standing });
    this.#open.push({ state, observed: [] });
    this.gravity = gravityAt(this.world, positionOf(state));
    facts[STANDING] = 0;
    if (position > 0) this.#join();
    for (const { observe } of SENSORS) for (const observation of observe?.(this) ?? []) this.#add(observation);
    facts[INERTIAL] = Number(newestNode(this).inertial);
    facts[FRAME_SIGMA] = frameSigmaOf(this) ?? Number.NaN;
  }

  /** A gap in the IMU's samples is first let be a step of its clock, and stays one if the clock has taken it. */
  #clockStepTo(time: number, state: State): Jump | null {
    const index = this.model.at.imuClock;
    const gap = index === undefined ? null : gapBetween(this.samples, newestNode(this).time, time);
    if (gap === null || this.#drive.trusted.has("imuClock")) return null;
    const step = this.estimate(this.nodes.length - 1).values[index as number] - state.values[index as number];
    const isOpen = this.#drive.judge.iteration === 0;
    // The gap may span several states, which then share the step.
    if (!isOpen && step < STEP_SHARE * Math.min(gap, time - newestNode(this).time)) return null;
    return { ...motionJump(gap, vec3.norm(velocityOf(state))), blocks: { imuClock: { sigmas: [gap] } } };
  }

  #join(): void {
    const position = this.nodes.length - 2;
    this.#add(motionTo(this, position + 1));
    const { levels, ...factor } = walkToNewest(this);
    for (const { name, first, entries } of this.model.blocks) {
      if (!this.#drive.trusted.has(name)) continue;
      for (let i = 0; i < entries.length; i++) factor.sigmas[first - MOTION_SIZE + i] *= TRUSTED_WALK;
    }
    this.#add({ position, factor, levels, time: this.nodes[position].time, gate: Infinity });
  }

  #add(observation: Observation): void {
    const { position, isStandstill } = observation;
    this.#open[position].observed.push({
      observation,
      factor: weighAt(this, observation, 1),
      time: newestNode(this).time,
    });
    if (isStandstill) this.#drive.states.facts.row(this.#chain.length + position)[STANDING] = 1;
  }

  #eliminateOldest(leaving?: (position: number) => void): void {
    const { judge, live } = this.#drive;
    leaving?.(this.#chain.length);
    const { state, observed } = this.#open.shift() as OpenState;
    const { index, time } = this.nodes.shift() as Node;
    const next = this.#open[0]?.state;
    dense.briefly(() => {
      const [factors, rows, notes]: [Linearization[], number[][], number[]] = [[], [], []];
      for (const one of observed) {
        const linear = linearize(one.factor, state, next);
        factors.push(linear);
        rows.push(judge.weigh(one.observation, linear, one.time, index - live.firstIndex, notes));
      }
      this.#chain.eliminate(factors, rows, notes, next === undefined);
    });
    imuSamples.dropBefore(this.samples, time - IMU_MARGIN);
  }
}
