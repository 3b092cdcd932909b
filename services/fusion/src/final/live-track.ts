// The live solution's track, as a first guess for the final one. Poses from before the heading or the place was known are
// turned and carried to fit those after them.
import { imuSamples } from "@fleetpose/estimation";
import { type Pose, type Quat, se3, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { SensorFault } from "@fleetpose/messages";
import type { Frame } from "../frame.ts";
import { frameOfLink, type Guess, guessOfLink, headerOfLink, type Lessons, type LinkHeader } from "../link.ts";
import { setNamedBlocks } from "../named-state.ts";
import { LONGEST_IMU_GAP } from "../sensors/imu/readings.ts";
import type { StateModel } from "../state-model.ts";
import type { Basis } from "../track.ts";
import { Table } from "./table.ts";

/** Where each part of a frame lies in its row. `BLIND` is 1 if the IMU did not measure the way to it. */
const [TIME, ROTATION, POSITION, VELOCITY, SIGMAS, BLIND, WIDTH] = [0, 1, 5, 8, 11, 14, 15];

/** A frame at which the live solution started again, and what it rested on until then. */
interface Joint {
  readonly row: number;
  readonly before: Pose;
  readonly basis: Basis;
}

/** A state that an earlier release handed over, where the links of this version begin with it. */
export interface HandedOver extends Guess, Lessons {
  readonly covariance: readonly number[];
}

const RANKS = { local: 0, no_heading: 1, aligned: 2 };

/** The frames of some links, each once: a hand-over's link may repeat one. */
export function* framesOf(links: Iterable<Uint8Array>): Generator<{ frame: Frame; link: Uint8Array }> {
  let last = -1;
  for (const link of links) {
    const frame = frameOfLink(link);
    if (frame.index <= last) continue;
    last = frame.index;
    yield { frame, link };
  }
}

export class LiveTrack {
  /** The best that the live solution ever had. */
  basis!: Basis;
  firstIndex = 0;
  handedOver: HandedOver | null = null;
  /** Times at which it had to choose between its own place and a sensor's, and the metres between the two. */
  readonly disputes: { readonly time: number; readonly metres: number }[] = [];
  /** By id, as each was last known. */
  readonly faults: Map<number, SensorFault> = new Map();
  /** Of the logarithms of each noise level. */
  readonly #levelSums = new Map<string, number>();
  readonly #model: StateModel;
  readonly #frames = new Table(WIDTH);
  /** Values of the state, with their time in place of the first. */
  readonly #lessons: Table;

  constructor(model: StateModel) {
    this.#model = model;
    this.#lessons = new Table(model.size);
  }

  get length(): number {
    return this.#frames.length;
  }

  *read(links: Iterable<Uint8Array>): Generator<void, void, void> {
    const joints: Joint[] = [];
    let [basis, lastSample]: [Basis | null, number] = [null, -Infinity];
    for (const { frame, link } of framesOf(links)) {
      const [header, guess, row] = [headerOfLink(link), guessOfLink(link), this.length];
      if (row === 0) this.firstIndex = frame.index;
      if (frame.index !== this.firstIndex + row)
        throw new Error(`The link of frame ${this.firstIndex + row} is missing`);
      if (header.before && basis) joints.push({ row, before: header.before, basis });
      basis = header.lessons?.basis ?? basis;
      this.#note(header, guess, frame.time);
      const gap = imuSamples.longestGap([lastSample, 0, 0, 0, 0, 0, 0].concat(frame.imu), lastSample, frame.time);
      lastSample = Math.max(lastSample, imuSamples.lastTime(frame.imu));
      const { rotation, translation } = guess.worldFromBody;
      const isBlind = Number(!(gap <= LONGEST_IMU_GAP));
      this.#frames.row(row).set([frame.time, ...rotation, ...translation, ...guess.velocity, ...guess.sigmas, isBlind]);
      yield;
    }
    for (let i = joints.length - 1; i >= 0; i--) this.#fitEarlier(joints[i - 1]?.row ?? 0, joints[i]);
  }

  timeAt(row: number): number {
    return this.#frames.get(row, TIME);
  }

  isBlind(row: number): boolean {
    return this.#frames.get(row, BLIND) === 1;
  }

  sigmasAt(row: number): Vec3 {
    return vec3.at(this.#frames.row(row), SIGMAS);
  }

  /** The geometric mean of a noise level over the drive. */
  level(name: string): number {
    return Math.exp((this.#levelSums.get(name) ?? 0) / this.#lessons.length);
  }

  /** The slow entries as they were last known by a time, in a state's layout. */
  slowValuesAt(time: number): Float64Array {
    return this.#lessons.row(this.#lessons.lastUpTo(0, time));
  }

  /** At a time on the drive's clock. */
  motionAt(time: number): { pose: Pose; velocity: Vec3 } {
    const row = Math.min(this.#frames.lastUpTo(TIME, time), Math.max(this.length - 2, 0));
    const next = Math.min(row + 1, this.length - 1);
    const share = next > row ? (time - this.timeAt(row)) / (this.timeAt(next) - this.timeAt(row)) : 0;
    const within = Math.min(Math.max(share, 0), 1);
    const [from, to] = [this.#poseAt(row), this.#poseAt(next)];
    const velocity = vec3.lerp(
      vec3.at(this.#frames.row(row), VELOCITY),
      vec3.at(this.#frames.row(next), VELOCITY),
      within,
    );
    const translation = vec3.lerp(from.translation, to.translation, within);
    return { pose: { rotation: so3.slerp(from.rotation, to.rotation, within), translation }, velocity };
  }

  #note({ lessons, dispute, covariance, faults = [] }: LinkHeader, guess: Guess, time: number): void {
    for (const fault of faults) this.faults.set(fault.id, fault);
    if (dispute) this.disputes.push({ time, metres: dispute });
    if (!lessons) return;
    const { basis, blocks, levels } = lessons;
    if (covariance && this.length === 0) this.handedOver = { ...guess, ...lessons, covariance };
    if (this.length === 0 || RANKS[basis.alignment] >= RANKS[this.basis.alignment]) {
      const known = this.basis?.course === basis.course ? this.basis.vehicleFromBody : null;
      this.basis = { ...basis, vehicleFromBody: basis.vehicleFromBody ?? known };
    }
    const values = this.#lessons.row(this.#lessons.length);
    setNamedBlocks(this.#model, values, blocks);
    values[0] = time;
    for (const [name, level] of Object.entries(levels))
      this.#levelSums.set(name, (this.#levelSums.get(name) ?? 0) + Math.log(level));
  }

  #poseAt(row: number): Pose {
    const cells = this.#frames.row(row);
    return { rotation: [...vec3.at(cells, ROTATION), cells[ROTATION + 3]], translation: vec3.at(cells, POSITION) };
  }

  /** Fits the frames from `first` up to a joint to the joint's pose, which the later joints have fitted already. */
  #fitEarlier(first: number, { row: end, before, basis }: Joint): void {
    if (basis.alignment === "aligned" && basis.course !== "assumed") return;
    const after = this.#poseAt(end);
    const whole = so3.multiply(after.rotation, so3.inverse(before.rotation));
    // What knew which way is up is only turned about that.
    const turn: Quat = basis.levelled ? so3.normalize([0, 0, whole[2], whole[3]]) : whole;
    const move = { rotation: turn, translation: vec3.sub(after.translation, so3.rotate(turn, before.translation)) };
    for (let row = first; row < end; row++) {
      const cells = this.#frames.row(row);
      const { rotation, translation } = se3.compose(move, this.#poseAt(row));
      cells.set(rotation, ROTATION);
      if (basis.alignment !== "local") continue;
      cells.set(translation, POSITION);
      cells.set(so3.rotate(turn, vec3.at(cells, VELOCITY)), VELOCITY);
    }
  }
}
