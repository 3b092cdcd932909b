import { FixedLagSmoother, POSITION, type Window as SmootherState, type State, VELOCITY } from "@fleetpose/estimation";
import { WorldFrame } from "@fleetpose/geodesy";
import { dense, mat3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { Rig } from "@fleetpose/messages";
import { type Calibrated, claimsOf, trustRig } from "../calibration.ts";
import { linearize, sensorsSayStill, stateModelOf } from "../sensors/index.ts";
import type { WeightedFactor } from "../sensors/sensor.ts";
import type { StateModel } from "../state-model.ts";
import { type Basis, type Jump, type Node, newestEstimate, newestNode, type Track } from "../track.ts";
import type { ClockExpectation } from "./restart.ts";

/** Seconds for which a recovery counts towards a divergence. */
const RECOVERY_MEMORY = 30;

/** All of a window's state, as plain data. */
export interface WindowState {
  basis: Basis;
  /** The time of the first frame, and what was known then. */
  readonly start: number;
  readonly startBasis: Basis;
  readonly expectation: ClockExpectation | null;
  readonly smoother: SmootherState<WeightedFactor>;
  readonly nodes: Node[];
  readonly samples: number[];
  readonly memories: Record<string, unknown>;
  readonly levels: Record<string, number>;
  /** While the start is in doubt nothing is marginalised, so that all of it can be linearised again. */
  settling: boolean;
  /** For the way to the next state. */
  jump: Jump | null;
  /** Metres by which the estimate has outvoted a sensor in the newest frame, or 0. */
  disputed: number;
  /** Seconds from the last IMU sample to the newest state, when that was added. */
  held: number;
  /** The time of the last measurement of the place that was used. */
  lastPlaced: number | null;
  /** The latest times at which the estimate went over to a sensor that contradicted it. */
  recoveries: number[];
}

/** The live solution since its last start: the newest states, and a prior that sums up all before them. */
export class Window implements Track {
  readonly rig: Rig;
  readonly state: WindowState;
  readonly model: StateModel;
  readonly smoother: FixedLagSmoother<WeightedFactor>;
  readonly world: WorldFrame | null;
  gravity: Vec3 = vec3.ZERO;
  #calibrated: Calibrated | null = null;

  constructor(rig: Rig, state: WindowState) {
    this.rig = rig;
    this.state = state;
    this.model = stateModelOf(rig);
    this.smoother = new FixedLagSmoother(state.smoother, { linearize, tolerances: this.model.tolerances });
    this.world = state.basis.origin && new WorldFrame(state.basis.origin);
  }

  get basis(): Basis {
    return this.state.basis;
  }

  get nodes(): Node[] {
    return this.state.nodes;
  }

  get samples(): number[] {
    return this.state.samples;
  }

  get memories(): Record<string, unknown> {
    return this.state.memories;
  }

  get isSettling(): boolean {
    return this.state.settling;
  }

  estimate(position: number): State {
    return this.smoother.estimate(position);
  }

  level(name: string): number {
    return this.state.levels[name] ?? 1;
  }

  positionSigmas(): Vec3 {
    const block = dense.getBlock(this.smoother.covariance(), this.model.size, POSITION, POSITION);
    return [Math.sqrt(block[0]), Math.sqrt(block[4]), Math.sqrt(block[8])];
  }

  /** That of the newest state stands for all. */
  velocitySigma(): number {
    return Math.sqrt(mat3.trace(dense.getBlock(this.smoother.covariance(), this.model.size, VELOCITY, VELOCITY)));
  }

  isStill(from: number, to: number): boolean | null {
    return sensorsSayStill(this, from, to);
  }

  /** Notes what has been learnt of the basis, where that needs no new start. */
  amend(change: Partial<Pick<Basis, "course" | "vehicleFromBody">>): void {
    this.state.basis = { ...this.state.basis, ...change };
  }

  /** Lets the estimate go over to a sensor that has contradicted it for too long. */
  recover(jump: Jump): void {
    const { time } = newestNode(this);
    this.state.jump = jump;
    this.state.recoveries = [...this.state.recoveries.filter((earlier) => time - earlier < RECOVERY_MEMORY), time];
  }

  /** Must be called when a state is added. */
  forgetCalibrated(): void {
    this.#calibrated = null;
  }

  /** The newest state, with the rig trusted as far as the data allow. */
  calibrated(): Calibrated {
    const estimate = newestEstimate(this);
    this.#calibrated ??= dense.briefly(() => {
      const given = { mean: estimate, covariance: this.smoother.covariance() };
      const { mean, covariance, contradicted } = trustRig(given, claimsOf(this));
      const values = mean.values.slice();
      return { mean: { rotation: mean.rotation, values }, covariance: covariance.slice(), contradicted };
    });
    return this.#calibrated;
  }
}
