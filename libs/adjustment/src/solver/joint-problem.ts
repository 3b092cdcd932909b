import { quantile } from "@fleetpose/evaluation";
import { type Vec3, vec3 } from "@fleetpose/geometry";
import { BLOCK, type SparseCholesky } from "@fleetpose/sparse";
import { Correction, KNOT_SIZE } from "../correction.ts";
import type { Survey } from "../survey.ts";
import { type Tie, type TieEnd, trust } from "../ties/tie.ts";
import { type Chain, chainOf } from "./chain.ts";
import { NormalEquations, Row } from "./normal-equations.ts";
import { Prior } from "./prior.ts";
import { BIAS_NODES, ScannerBias } from "./scanner-bias.ts";
import { findSteps } from "./steps.ts";

/**
 * Metres added to the error of a tie between passes that both move. They see a thing from places a little apart, so a
 * millimetre of bias that many ties share would add up along the track, and bend all the passes alike.
 */
const SHARED_ERROR = 0.04;

/** The corrections of all passes, as one robust least-squares problem. */
export class JointProblem {
  readonly chains: readonly Chain[];
  readonly corrections: readonly Correction[];
  readonly biases: readonly ScannerBias[];
  readonly #prior: Prior;
  readonly #nodes: number;
  #posterior: SparseCholesky | null = null;
  /** How many times more the ties scatter than their patches' thickness explains, as a variance. */
  #scatter = 1;

  constructor({ passes, reference, marks }: Survey, knots: readonly Float64Array[]) {
    let nodes = 0;
    const take = (count: number): number => {
      nodes += count;
      return nodes - count;
    };
    this.corrections = passes.map(({ track }, i) => new Correction(track, knots[i]));
    this.chains = passes.map(({ accuracy }, i) => chainOf(this.corrections[i], accuracy, take(knots[i].length)));
    this.biases = passes.map(({ track }) => new ScannerBias(track, take(BIAS_NODES)));
    this.#prior = new Prior(
      this.chains,
      reference !== null || (passes.length === 1 && marks.some(({ known }) => known)),
    );
    this.#nodes = nodes;
  }

  residualOf(tie: Tie, row: Row | null = null): number {
    if (tie.kind !== "twin") return tie.gap;
    return tie.gap - tie.normal[2] * this.biases[tie.from.pass].of(tie, row, tie.normal[2]);
  }

  varianceOf(tie: Tie): number {
    return tie.kind === "mark" ? tie.variance : this.#scatter * tie.variance;
  }

  /**
   * One step of Gauss-Newton, in which every tie may be off by `blur` metres more than its own error. Returns how far the
   * knots moved: the distance that all but a hundredth stayed within. Null, with nothing changed, if it is too much work.
   */
  improve(ties: readonly Tie[], blur: number, mostWork?: number): number | null {
    const equations = new NormalEquations(this.#nodes);
    const row = new Row();
    for (const tie of ties) {
      row.clear();
      this.#addEnd(row, tie, tie.from, 1);
      if (tie.to) this.#addEnd(row, tie, tie.to, -1);
      const residual = this.residualOf(tie, row);
      const variance = this.varianceOf(tie) + blur * blur;
      const shared = tie.kind === "surface" && tie.to ? SHARED_ERROR ** 2 : 0;
      equations.add(row, residual, (tie.share * trust(residual, variance)) / (variance + shared));
    }
    this.#prior.addTo(equations);
    for (const bias of this.biases) bias.addPrior(equations);
    const solution = equations.solve(mostWork);
    if (!solution) return null;
    const { step, factor } = solution;
    this.#posterior = factor;
    const advance = (values: Float64Array, firstNode: number): void => {
      for (let i = 0; i < values.length; i++) values[i] += step[BLOCK * firstNode + i];
    };
    for (const { values, firstNode } of this.biases) advance(values, firstNode);
    const moves = this.chains.flatMap(({ correction, firstNode }) => {
      advance(correction.values, firstNode);
      return Array.from(correction.times, (_, knot) => vec3.norm(vec3.at(step, KNOT_SIZE * (firstNode + knot))));
    });
    return quantile(moves, 0.99);
  }

  /** Takes the statistics of the errors, and their steps, from the last solution. */
  learn(ties: readonly Tie[], isFine: boolean): void {
    if (this.#posterior) this.#prior.learn(this.#posterior, isFine);
    for (const chain of this.chains) chain.steps = findSteps(chain.correction);
    const ratios = ties.filter(({ kind }) => kind !== "mark").map((tie) => this.residualOf(tie) ** 2 / tie.variance);
    // The median of a squared standard normal is 0.455.
    if (isFine && ratios.length > 0) this.#scatter = Math.max(quantile(ratios, 0.5) / 0.455, 0.5);
  }

  /** Of a knot's shift: along the track, across it and up. */
  sigmaAt({ firstNode, headings }: Chain, knot: number): Vec3 {
    const [x, y] = headings[knot];
    const sigma = (first: number, axis: number[]): number =>
      Math.sqrt(this.#posterior?.covariance(firstNode + knot, firstNode + knot, first, axis) ?? Number.NaN);
    return [sigma(0, [x, y]), sigma(0, [-y, x]), sigma(2, [1])];
  }

  /** Twin scanners cannot tell a climb from a pitch, so their ties take the attitude as right and move the height alone. */
  #addEnd(row: Row, { kind, normal, firmNormal }: Tie, { pass, time, arm }: TieEnd, sign: number): void {
    const { correction, firstNode } = this.chains[pass];
    const { index, fraction } = correction.locate(time);
    const shift: Vec3 = kind === "twin" ? [0, 0, normal[2]] : firmNormal;
    const turn = kind === "twin" ? vec3.ZERO : vec3.cross(arm, firmNormal);
    for (let side = 0; side < 2; side++) {
      const at = row.placeFor(firstNode + index + side);
      const factor = sign * (side === 0 ? 1 - fraction : fraction);
      for (let axis = 0; axis < 3; axis++) {
        row.slopes[at + axis] += factor * shift[axis];
        row.slopes[at + 3 + axis] += factor * turn[axis];
      }
    }
  }
}
