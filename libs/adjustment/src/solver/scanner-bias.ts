import { mat3, vec3 } from "@fleetpose/geometry";
import { BLOCK } from "@fleetpose/sparse";
import { TWIN_RANGE } from "../ties/surface-ties.ts";
import type { Tie } from "../ties/tie.ts";
import type { Track } from "../track.ts";
import { type NormalEquations, Row } from "./normal-equations.ts";

/** Values at ranges of 1 m, 2 m and so on, then the two slopes that a twisted mount gives: across the road and along it. */
const [ROLL, PITCH, UNKNOWNS] = [TWIN_RANGE, TWIN_RANGE + 1, TWIN_RANGE + 2];

/** Before any tie: metres, and radians. */
const [BIAS_SIGMA, TWIST_SIGMA] = [0.02, 0.001];

export const BIAS_NODES: number = UNKNOWNS / BLOCK;

export interface BiasAtRange {
  /** Metres from the trajectory, to the nearest whole one. */
  readonly range: number;
  /** Metres by which the second scanner sees the road above the first. */
  readonly bias: number;
  readonly ties: number;
}

function rangeOf({ from, to }: Tie): number {
  return (vec3.norm(from.arm) + vec3.norm((to ?? from).arm)) / 2;
}

/** How far apart a vehicle's two scanners see a road that has not moved. Left in, it would add up to a false slope. */
export class ScannerBias {
  readonly values = new Float64Array(UNKNOWNS);
  readonly firstNode: number;
  readonly #track: Track;

  constructor(track: Track, firstNode: number) {
    this.#track = track;
    this.firstNode = firstNode;
  }

  /** Metres of height. With a row, it also takes the bias's slopes off it, times `sign`. */
  of(tie: Tie, row: Row | null = null, sign: number = 1): number {
    const { from, to } = tie;
    const place = Math.min(Math.max(rangeOf(tie) - 1, 0), TWIN_RANGE - 1.001);
    const below = Math.floor(place);
    const axes = this.#track.axesAt(from.time);
    const terms = [
      [below, 1 + below - place],
      [below + 1, place - below],
      [ROLL, mat3.apply(axes, from.arm)[1]],
      [PITCH, mat3.apply(axes, vec3.sub(from.arm, (to ?? from).arm))[0]],
    ];
    let bias = 0;
    for (const [unknown, slope] of terms) {
      bias += slope * this.values[unknown];
      if (row) row.slopes[this.#placeOf(row, unknown)] -= sign * slope;
    }
    return bias;
  }

  addPrior(equations: NormalEquations): void {
    const row = new Row();
    this.values.forEach((value, unknown) => {
      row.clear();
      row.slopes[this.#placeOf(row, unknown)] = 1;
      equations.add(row, value, (unknown < ROLL ? BIAS_SIGMA : TWIST_SIGMA) ** -2);
    });
  }

  /** The mean over these ties, since the unknowns can stand in for each other. */
  byRange(ties: readonly Tie[]): BiasAtRange[] {
    const bins = Array.from({ length: TWIN_RANGE + 1 }, (_, range) => ({ range, sum: 0, ties: 0 }));
    for (const tie of ties) {
      const bin = bins[Math.min(Math.round(rangeOf(tie)), TWIN_RANGE)];
      bin.sum += this.of(tie);
      bin.ties++;
    }
    return bins.filter((bin) => bin.ties > 0).map(({ range, sum, ties }) => ({ range, bias: sum / ties, ties }));
  }

  #placeOf(row: Row, unknown: number): number {
    return row.placeFor(this.firstNode + Math.floor(unknown / BLOCK)) + (unknown % BLOCK);
  }
}
