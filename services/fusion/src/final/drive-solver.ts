// Gauss-Newton over a whole drive. Each iteration makes all factors anew from the measurements, solves, and then judges each
// measurement and each noise level again.
import {
  ATTITUDE,
  ChainSolver,
  carryCovariance,
  clockSum,
  difference,
  kinematicsAt,
  MOTION_SIZE,
  NO_PROPAGATION,
  POSITION,
  type Quadratic,
  quadraticOf,
  type Scratch,
  type State,
  solveWithLoops,
  VELOCITY,
} from "@fleetpose/estimation";
import { dense, so3, vec3 } from "@fleetpose/geometry";
import {
  type Advice,
  blockOf,
  type Claim,
  CONTRADICTED,
  CONVINCED,
  claimsOf,
  type RigError,
  trustRig,
} from "../calibration.ts";
import { startInformation, startSigmas } from "../first-state.ts";
import type { Frame } from "../frame.ts";
import { clockEntries, poseRows } from "../frame-pose.ts";
import { covarianceOfNamed } from "../named-state.ts";
import { firstOf, SENSORS } from "../sensors/index.ts";
import type { Learnt } from "../sensors/sensor.ts";
import { type LoopClosure, loopOf, type SweepView, sweepViewOf } from "./closures.ts";
import type { ControlPoints } from "./control.ts";
import type { TrialSolver } from "./data-snooping.ts";
import { CLOCK_VARIANCES, COVARIANCE, PLACED, TIME } from "./drive-states.ts";
import { type Drive, ForwardPass } from "./forward-pass.ts";

type Work<Result> = Generator<void, Result, void>;

const MOST_ITERATIONS = 12;
/** A step is small if it is below these shares of the states' sigmas, as an RMS and at the most. Below these metres it is none. */
const SMALL = { typical: 1, largest: 3 };
const NEGLIGIBLE = 0.002;
/** A step of any length is exact if it turns no state by more radians than this, since the rest is linear. */
const LINEAR_TURN = 0.02;
/** A noise level that rose by more than this factor has not found its value yet. */
const SETTLED_RISE = 4;
/** One that rose by more than this shows a gross error, for which the test of the rig waits, up to so many iterations. */
const GROSS_RISE = 30;
const LATEST_RIG_TEST = 3;
/** A drive does not fit if this share of its places are outliers, or the IMU seems so many times as noisy as it is, in variance. */
const UNFIT = { outliers: 0.25, level: 100 };
const LOOP_ITERATIONS = 4;
/** Seconds between the states at which the rig is tested. */
const TEST_SPACING = 20;

/** How far the states moved in one iteration, in their sigmas. */
class Movement {
  #squares = 0;
  #count = 0;
  #largest = 0;
  #turn = 0;

  add(step: Float64Array, poseCovariance: ArrayLike<number>): void {
    const variance = poseCovariance[21] + poseCovariance[28] + poseCovariance[35];
    const square = vec3.norm(vec3.at(step, POSITION)) ** 2 / (variance + NEGLIGIBLE ** 2);
    this.#squares += square;
    this.#count++;
    this.#turn = Math.max(this.#turn, vec3.norm(vec3.at(step, ATTITUDE)));
    this.#largest = Math.max(this.#largest, square);
  }

  get isSmall(): boolean {
    return this.#squares < SMALL.typical ** 2 * this.#count && this.#largest < SMALL.largest ** 2;
  }

  get isLinear(): boolean {
    return this.#turn < LINEAR_TURN;
  }
}

export class DriveSolver {
  readonly #drive: Drive;
  readonly #frames: () => Iterable<Frame>;
  readonly #openScratch: () => Scratch;
  readonly #chain: ChainSolver;
  readonly #first: State;
  #claims: Claim[] = [];
  /** By block: the least probability, over the drive, that the rig is right in it. */
  readonly #probabilities = new Map<string, number>();
  readonly #midDrive = new Map<string, Omit<RigError, "duration">>();

  constructor(drive: Drive, frames: () => Iterable<Frame>, openScratch: () => Scratch) {
    this.#drive = drive;
    this.#frames = frames;
    this.#openScratch = openScratch;
    this.#chain = new ChainSolver(drive.model.size, openScratch());
    this.#first = structuredClone(drive.states.at(0));
  }

  *solve(): Work<void> {
    const { judge, trusted, model } = this.#drive;
    let isRigTested = false;
    while (judge.iteration < MOST_ITERATIONS) {
      const wasSoftening = judge.isSoftening;
      const movement = yield* this.#iterate();
      const { rise, reversals } = judge.conclude();
      if (wasSoftening) continue;
      if (isRigTested && (movement.isSmall || (movement.isLinear && reversals === 0 && rise < SETTLED_RISE))) return;
      // The test needs a solution that no gross error bends.
      if (isRigTested || (judge.iteration < LATEST_RIG_TEST && rise > GROSS_RISE)) continue;
      isRigTested = true;
      for (const { name, claim } of model.blocks)
        if ((this.#probabilities.get(name) ?? 0) > (claim?.convincing ?? CONVINCED)) trusted.add(name);
    }
  }

  /** With the weights and noise levels that `solve` found. */
  *closeLoops(closures: readonly LoopClosure[], control?: ControlPoints): Work<void> {
    const { states, live, rig } = this.#drive;
    const sweepFrame = firstOf((sensor) => (sensor.needsEveryFrame?.(rig) ? sensor.sweepFrame : null));
    if (!control && (!sweepFrame || closures.length === 0)) return;
    const ends = closures.map(({ frames }) => [frames[0] - live.firstIndex, frames[1] - live.firstIndex] as const);
    const wanted = new Set(ends.flat());
    const scratch = [this.#openScratch(), this.#openScratch()] as const;
    for (let iteration = 0, isSettled = false; ; iteration++) {
      const views = new Map<number, SweepView>();
      const pass = this.#begin();
      yield* pass.run(this.#frames(), (position) => {
        if (sweepFrame && wanted.has(position)) views.set(position, sweepViewOf(pass, sweepFrame));
        control?.observe(pass, position, sweepFrame ?? null);
      });
      // Control points are scored by one more pass.
      if (isSettled) return;
      const loops = closures.map((closure, i) =>
        loopOf(
          closure,
          ends[i],
          ends[i].map((end) => views.get(end) as SweepView),
        ),
      );
      const trial: TrialSolver = (more, output) => solveWithLoops(this.#chain, [...loops, ...more], output, scratch);
      const points = control ? yield* control.factors(trial) : [];
      const movement = new Movement();
      const output = {
        rowsAt: (position: number) => this.#poseRowsAt(position),
        takeCovariance: (position: number, covariance: Float64Array) =>
          states.facts.row(position).set(covariance, COVARIANCE),
        takeStep: (position: number, step: Float64Array) => {
          movement.add(step, states.facts.row(position).subarray(COVARIANCE));
          states.move(position, step);
        },
      };
      yield* trial(points, output);
      isSettled = iteration + 1 === LOOP_ITERATIONS || (movement.isLinear && (movement.isSmall || iteration > 0));
      if (isSettled && !control) return;
    }
  }

  blockAtMidDrive(name: string): readonly number[] | undefined {
    return this.#midDrive.get(name)?.values;
  }

  /** What the rig has wrong. `driftOf` gives a sensor's mean drift over the drive. */
  advice(driftOf: (sensor: string) => number | undefined): Advice[] {
    const { rig, model, states, judge } = this.#drive;
    const learnt: Learnt = { level: (name) => judge.typicalLevel(name), block: (name) => this.#midDrive.get(name) };
    const remarks = SENSORS.flatMap(({ remark }) => remark?.(rig, learnt) ?? []);
    if (!this.#fitsWell) return remarks;
    const duration = states.timeAt(states.length - 1) - states.timeAt(0);
    const advice = model.blocks.flatMap(({ name, claim, clock, sensor }) => {
      const error = this.#midDrive.get(name);
      if (!claim || !error || (this.#probabilities.get(name) ?? 1) >= CONTRADICTED) return [];
      const values = clock ? [error.values[0], driftOf(sensor ?? "") ?? error.values[1]] : error.values;
      return claim.advise({ values, sigmas: error.sigmas, duration }) ?? [];
    });
    return [...remarks, ...advice];
  }

  /** A solution that does not fit has bent its calibration to make up for something else. */
  get #fitsWell(): boolean {
    const { judge } = this.#drive;
    const isNoisy = ["gyro", "accel"].some((name) => judge.typicalLevel(name) > UNFIT.level);
    return judge.iteration < MOST_ITERATIONS && judge.outlierShare < UNFIT.outliers && !isNoisy;
  }

  *#iterate(): Work<Movement> {
    const { states, judge, model } = this.#drive;
    const pass = this.#begin();
    yield* pass.run(this.#frames());
    this.#claims = claimsOf(pass);
    this.#probabilities.clear();
    const movement = new Movement();
    const clocks = clockEntries(model);
    const middle = states.facts.lastUpTo(TIME, (states.timeAt(0) + states.timeAt(states.length - 1)) / 2);
    let lastTest = Infinity;
    yield* this.#chain.solve((solved) => {
      const { position, step, covariance } = solved;
      states.move(position, step);
      const facts = states.facts.row(position);
      const poseCovariance = carryCovariance(this.#poseRowsAt(position), covariance, model.size);
      facts.set(poseCovariance, COVARIANCE);
      for (const [i, { index }] of clocks.entries()) facts[CLOCK_VARIANCES + i] = covariance[index * (model.size + 1)];
      facts[PLACED] = Number(judge.review(solved));
      movement.add(step, poseCovariance);
      const estimate = { mean: states.at(position), covariance };
      states.velocityVariances.row(position).set([0, 1, 2].map((i) => covariance[(VELOCITY + i) * (model.size + 1)]));
      if (position === middle)
        for (const block of model.blocks) this.#midDrive.set(block.name, blockOf(estimate, block));
      if (lastTest - states.timeAt(position) < TEST_SPACING) return;
      lastTest = states.timeAt(position);
      trustRig(estimate, this.#claims, ({ name }, probability) =>
        this.#probabilities.set(name, Math.min(probability, this.#probabilities.get(name) ?? 1)),
      );
    });
    return movement;
  }

  #begin(): ForwardPass {
    this.#chain.begin(this.#prior());
    return new ForwardPass(this.#drive, this.#chain);
  }

  /** On the first state's step. */
  #prior(): Quadratic {
    const { model, basis, live, states, trusted } = this.#drive;
    const { size } = model;
    const handedOver = live.handedOver?.basis.alignment === basis.alignment ? live.handedOver : null;
    const information = handedOver
      ? dense.inverse(covarianceOfNamed(model, handedOver.blocks, handedOver.covariance), size)
      : startInformation(model, this.#first.rotation, startSigmas(basis));
    const state = states.at(0);
    const mean = handedOver ? this.#first : { ...this.#first, values: this.#first.values.slice().fill(0, MOTION_SIZE) };
    const prior = quadraticOf(information, size);
    const gradient = dense.multiply(information, difference(mean, state), size, size, 1);
    for (let i = 0; i < size; i++) prior[i * (size + 1) + size] = gradient[i];
    for (const { name, first, sigmas } of this.#claims) {
      if (!trusted.has(name)) continue;
      for (const [i, sigma] of sigmas.entries()) {
        prior[(first + i) * (size + 2)] += sigma ** -2;
        prior[(first + i) * (size + 1) + size] += state.values[first + i] / sigma ** 2;
      }
    }
    return prior;
  }

  /** The derivatives of the pose that is put out for a state's instant, whose time on the drive's clock is in doubt too. */
  #poseRowsAt(position: number): Float64Array {
    const { states, model } = this.#drive;
    const state = states.at(position);
    const [before, after] = [Math.max(position - 1, 0), Math.min(position + 1, states.length - 1)];
    const turn = so3.log(so3.between(states.at(before).rotation, states.at(after).rotation));
    const rate = vec3.scale(turn, 1 / (states.timeAt(after) - states.timeAt(before) || 1));
    const clocks = model.fromDriveClock;
    return poseRows(
      kinematicsAt(state, { ...NO_PROPAGATION, rate, clocks, rest: -clockSum(state, clocks) }),
      model.size,
    );
  }
}
