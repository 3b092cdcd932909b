import { clockSum, MOTION_SIZE, makeState, retract, type State } from "@fleetpose/estimation";
import { setNamedBlocks } from "../named-state.ts";
import type { StateModel } from "../state-model.ts";
import type { LiveTrack } from "./live-track.ts";
import { Table } from "./table.ts";

/** Seconds between states, where the IMU carries them to the measurements between. */
const SPACING = 0.45;
/** Seconds that the live solution needs to settle on its slow entries. Those of a drive's start are taken from then. */
const SETTLING = 10;

/** Where each fact of a state lies in its row. `PLACED` is 1 if a measurement of the place was used there. */
export const [TIME, FRAME, STANDING, INERTIAL, PLACED, FRAME_SIGMA, COVARIANCE] = [0, 1, 2, 3, 4, 5, 6];
/** The covariance is of the pose, and the variance of each clock follows it. */
export const CLOCK_VARIANCES: number = COVARIANCE + 36;

/** The states of a whole drive, and what the last iteration found of each. */
export class DriveStates {
  readonly facts: Table;
  /** Along the world's axes. */
  readonly velocityVariances: Table = new Table(3);
  readonly #size: number;
  /** The values, then the rotation. */
  readonly #states: Table;

  /** `atEachFrame` is false where the IMU may carry a state to the frames after it. */
  constructor(model: StateModel, live: LiveTrack, atEachFrame: boolean) {
    this.#size = model.size;
    this.#states = new Table(model.size + 4);
    this.facts = new Table(CLOCK_VARIANCES + model.blocks.filter(({ clock }) => clock).length);
    let last = -Infinity;
    for (let row = 0; row < live.length; row++) {
      const time = live.timeAt(row);
      const isBlind = row + 1 === live.length || live.isBlind(row) || live.isBlind(row + 1);
      if (!atEachFrame && !isBlind && time - last < SPACING) continue;
      last = time;
      this.#set(this.length, firstGuess(model, live, row));
      this.facts.row(this.length).set([time, live.firstIndex + row]);
    }
  }

  get length(): number {
    return this.facts.length;
  }

  timeAt(position: number): number {
    return this.facts.get(position, TIME);
  }

  /** Its values are a view, which the next `move` changes. */
  at(position: number): State {
    const row = this.#states.row(position);
    const size = this.#size;
    return { rotation: [row[size], row[size + 1], row[size + 2], row[size + 3]], values: row.subarray(0, size) };
  }

  move(position: number, step: Float64Array): void {
    this.#set(position, retract(this.at(position), step));
  }

  #set(position: number, { rotation, values }: State): void {
    const row = this.#states.row(position);
    row.set(values);
    row.set(rotation, this.#size);
  }
}

function firstGuess(model: StateModel, live: LiveTrack, row: number): State {
  const { handedOver } = live;
  if (row === 0 && handedOver?.basis.alignment === live.basis.alignment) {
    const state = makeState(model.size, handedOver.worldFromBody, handedOver.velocity);
    setNamedBlocks(model, state.values, handedOver.blocks);
    return state;
  }
  const time = live.timeAt(row);
  const slow = {
    rotation: [0, 0, 0, 1] as const,
    values: live.slowValuesAt(Math.max(time, live.timeAt(0) + SETTLING)),
  };
  const { pose, velocity } = live.motionAt(time - clockSum(slow, model.fromDriveClock));
  const state = makeState(model.size, pose, velocity);
  state.values.set(slow.values.subarray(MOTION_SIZE), MOTION_SIZE);
  for (const { first, entries, correlationTime } of model.blocks)
    if (correlationTime !== undefined) state.values.fill(0, first, first + entries.length);
  return state;
}
