// Surveyed points as factors. A point was picked in a cloud that the solution without them placed. So it is fixed to the sweep
// that saw it, or with no LiDAR to the body, and that frame is then moved until the point lies where it was surveyed.
// A sweep's own error of registration is no part of that frame: it would take the correction up, and pass none along the drive.
import { blank, chain, kinematicsAt, type Linearization, type Loop, mapRows } from "@fleetpose/estimation";
import { dense, type Mat3, mat3, se3, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import { propagationTo } from "../propagation.ts";
import type { Observation, SweepFrame } from "../sensors/sensor.ts";
import type { StateModel } from "../state-model.ts";
import type { Track } from "../track.ts";
import { type SweepView, sweepViewOf } from "./closures.ts";
import { findMisfits, type TrialSolver } from "./data-snooping.ts";
import { type DriveStates, TIME } from "./drive-states.ts";

/** One sight of a surveyed point. Places are in the world frame. */
export interface ControlSighting {
  /** Seconds from the first frame. */
  readonly time: number;
  readonly seen: Vec3;
  /** The cloud that shows it was placed by the inertial solution, and not by the sweeps' own poses. */
  readonly isPlacedInertially: boolean;
  readonly surveyed: Vec3;
  /** Its rows are the directions in which the point was surveyed, each over its sigma. The other rows are zero. */
  readonly whitener: Mat3;
  /** It is only scored. */
  readonly isCheck: boolean;
}

export interface ControlOutcome {
  /** Where the solution with the control points has it. */
  readonly placed: Vec3;
  /** It contradicts the other points and the sensors, and is no factor. */
  readonly isMisfit: boolean;
}

/**
 * A LiDAR's errors run one way for seconds, and bend the track by centimetres. That is the price of holding it for minutes. Between
 * control points that are no more seconds apart than this, the IMU does better, and the sweeps get this share of their information.
 */
const INERTIAL_SPAN = 15;
const SWEEP_SHARE = 1 / 30;

interface Attached extends ControlSighting {
  readonly position: number;
  /** In the frame of its view. The first view fixes it. */
  arm?: Vec3;
  placed: Vec3;
  factor?: Linearization;
}

/** The body at a time on the drive's clock, from the oldest open state. */
function bodyView(track: Track, time: number): SweepView {
  const at = kinematicsAt(track.estimate(0), propagationTo(track, 0, time, track.model.fromDriveClock));
  const rows = blank([0, 0, 0, 0, 0, 0], track.model.size);
  chain(rows, 0, 0, at, { attitude: mat3.IDENTITY });
  chain(rows, 3, 0, at, { position: so3.toMatrix(so3.inverse(at.rotation)) });
  return { pose: { rotation: at.rotation, translation: at.position }, rows: rows.jacobian };
}

/** Sets the entries that are noise of one frame alone to zero, in a state's values or in a row of derivatives by them. */
export function clearFrameNoise({ blocks }: StateModel, values: Float64Array): Float64Array {
  for (const { first, entries, correlationTime } of blocks)
    if (correlationTime === 0) values.fill(0, first, first + entries.length);
  return values;
}

function steadySweepView(track: Track, sweepFrame: SweepFrame): SweepView {
  const [{ model }, { rotation, values }] = [track, track.estimate(0)];
  const view = sweepViewOf(track, sweepFrame, { rotation, values: clearFrameNoise(model, values.slice()) });
  for (let row = 0; row < 6; row++) clearFrameNoise(model, view.rows.subarray(row * model.size));
  return view;
}

/** r = W·(T·arm − surveyed). For a turn and a move on the right of T, dr = W·R·(move − arm × turn). */
export function pointFactor({ pose, rows }: SweepView, arm: Vec3, surveyed: Vec3, whitener: Mat3): Linearization {
  const columns = rows.length / 6;
  const [byPose, rotation] = [new Float64Array(18), so3.toMatrix(pose.rotation)];
  dense.setBlock(byPose, 6, 0, 0, mat3.multiply(rotation, mat3.skew(vec3.scale(arm, -1))));
  dense.setBlock(byPose, 6, 0, 3, rotation);
  const residual = Float64Array.from(vec3.sub(se3.apply(pose, arm), surveyed));
  const factor = mapRows(whitener, {
    rows: 3,
    columns,
    residual,
    jacobian: dense.multiply(byPose, rows, 3, 6, columns),
  });
  return { ...factor, residual: factor.residual.slice(), jacobian: factor.jacobian.slice() };
}

function nearestState(states: DriveStates, time: number): number {
  const before = Math.max(states.facts.lastUpTo(TIME, time), 0);
  const isLater = before + 1 < states.length && 2 * time > states.timeAt(before) + states.timeAt(before + 1);
  return before + Number(isLater);
}

export class ControlPoints {
  readonly #sightings: Attached[];
  readonly #byPosition = new Map<number, Attached[]>();
  readonly #start: number;
  readonly #controlTimes: number[];
  #misfits: Set<Attached> | null = null;

  /** `start` is the time of the first frame. */
  constructor(sightings: readonly ControlSighting[], states: DriveStates, start: number) {
    this.#start = start;
    this.#controlTimes = sightings.flatMap(({ time, isCheck }) => (isCheck ? [] : start + time)).sort((a, b) => a - b);
    this.#sightings = sightings.map((one) => ({
      ...one,
      position: nearestState(states, start + one.time),
      placed: one.seen,
    }));
    for (const one of this.#sightings)
      this.#byPosition.set(one.position, [...(this.#byPosition.get(one.position) ?? []), one]);
  }

  /** For the judge. */
  discount({ factor, time }: Observation): number {
    if (factor.kind !== "lidar") return 1;
    const after = this.#controlTimes.findIndex((one) => one > time);
    return this.#controlTimes[after] - this.#controlTimes[after - 1] <= INERTIAL_SPAN ? SWEEP_SHARE : 1;
  }

  /** Called as each state leaves a forward pass. `sweepFrame` is null for a drive with no LiDAR. */
  observe(track: Track, position: number, sweepFrame: SweepFrame | null): void {
    for (const one of this.#byPosition.get(position) ?? []) {
      const view = sweepFrame ? steadySweepView(track, sweepFrame) : bodyView(track, this.#start + one.time);
      const placing = sweepFrame && !one.isPlacedInertially ? sweepViewOf(track, sweepFrame) : view;
      one.arm ??= se3.apply(se3.inverse(placing.pose), one.seen);
      one.placed = se3.apply(view.pose, one.arm);
      one.factor = pointFactor(view, one.arm, one.surveyed, one.whitener);
    }
  }

  /** About the states of the last pass. The first call finds the points that do not fit, by solving with `trial`. */
  *factors(trial: TrialSolver): Generator<void, Loop[], void> {
    const control = this.#sightings.filter(({ isCheck }) => !isCheck);
    const loopOf = ({ position, factor }: Attached): Loop => ({
      positions: [position],
      factor: factor as Linearization,
    });
    if (!this.#misfits) {
      const loops = control.map(loopOf);
      const misfits = yield* findMisfits(loops, trial);
      this.#misfits = new Set(control.filter((_, i) => misfits.has(loops[i])));
    }
    return control.filter((one) => !this.#misfits?.has(one)).map(loopOf);
  }

  /** In the order of the sightings, as of the last pass. */
  outcomes(): ControlOutcome[] {
    return this.#sightings.map((one) => ({ placed: one.placed, isMisfit: this.#misfits?.has(one) ?? false }));
  }
}
