// Solves a chain together with factors between states that are far apart. The chain is reduced to the states at the ends of
// those, which is exact; the small system is solved by sparse Cholesky; and the states between the ends follow from it.
//
// For a state k between the ends a and b, the chain alone says δ_k = μ_k + Φ_k·δ_b + z_k, where z_k has covariance P_k. The
// loops tell of z_a, and z_k follows it by A_k = P_k·Ψ_kᵀ·P_a⁻¹, with Ψ_k the product of the gains from a to k.
import { dense } from "@fleetpose/geometry";
import type { Linearization } from "../linearization.ts";
import { carryCovariance, multiplyRows } from "../products.ts";
import type { ChainSolver } from "./chain-solver.ts";
import { RecordFile, type Scratch } from "./record-file.ts";
import { ReducedChain, type Stretch } from "./reduced-chain.ts";

export interface Loop {
  /** The earlier state, then the later; or one state alone. */
  readonly positions: readonly number[];
  /** With unit noise. Its columns are the earlier state's, then the later one's. */
  readonly factor: Linearization;
}

export interface LoopOutput {
  /** Some rows E on a state's step. */
  rowsAt(position: number): Float64Array;
  /** Called for each state, with the covariance of E·δ. */
  takeCovariance(position: number, covariance: Float64Array): void;
  /** Called for each state, once all covariances have been given. */
  takeStep(position: number, step: Float64Array): void;
}

type Work<Result> = Generator<void, Result, void>;

/** Gives the stretch that starts at each end, and stores E·P_k, E·Φ_k and E·P_k·Eᵀ for each state, newest first. */
function* reduce(chain: ChainSolver, ends: readonly number[], output: LoopOutput, file: RecordFile): Work<Stretch[]> {
  const { size } = chain;
  const stretches: Stretch[] = [];
  const [offset, gain, covariance] = [size, size * size, size * size].map((length) => new Float64Array(length));
  let end = ends.length - 1;
  yield* chain.visit("newest-first", (state, position) => {
    offset.set(dense.addInPlace(dense.multiply(state.gain, offset, size, size, 1), state.offset));
    gain.set(multiplyRows(state.gain, gain, size));
    covariance.set(carryCovariance(state.gain, covariance, size, state.covariance));
    const rows = output.rowsAt(position);
    const parts = [multiplyRows(rows, covariance, size), multiplyRows(rows, gain, size)];
    const own = carryCovariance(rows, covariance, size);
    const { buffer, byteOffset, length } = file.append(8 * (2 * rows.length + own.length));
    const record = new Float64Array(buffer, byteOffset, length / 8);
    for (const [i, part] of [...parts, own].entries()) record.set(part, i * rows.length);
    if (position !== ends[end]) return;
    stretches[end--] = { offset: offset.slice(), gain: gain.slice(), covariance: covariance.slice() };
    offset.fill(0);
    gain.set(dense.identity(size));
    covariance.fill(0);
  });
  return stretches;
}

/** The covariance of E·δ_k, from that state's record and Ψ_kᵀ·P_a⁻¹. Before the first end there is no such matrix. */
function covarianceBetween(
  record: Float64Array,
  count: number,
  spread: Float64Array | null,
  reduced: ReducedChain,
  end: number,
): Float64Array {
  const { size } = reduced;
  const [byOwn, byLater] = [0, 1].map((part) => record.subarray(part * count * size, (part + 1) * count * size));
  const later = carryCovariance(byLater, reduced.marginal(end + 1), size, record.subarray(2 * count * size));
  if (!spread) return later;
  const follows = multiplyRows(byOwn, spread, size);
  const { change, withLater } = reduced.noiseOf(end);
  const covariance = carryCovariance(follows, change, size, later);
  const mixed = multiplyRows(multiplyRows(follows, withLater, size), dense.transpose(byLater, count, size), size);
  return dense.addInPlace(dense.addInPlace(covariance, mixed), dense.transpose(mixed, count, count));
}

/** The chain must have been eliminated to its last state. It takes two more scratch spaces. */
export function* solveWithLoops(
  chain: ChainSolver,
  loops: readonly Loop[],
  output: LoopOutput,
  scratch: readonly [Scratch, Scratch],
): Work<void> {
  const { size } = chain;
  const ends = [...new Set([...loops.flatMap(({ positions }) => positions), chain.length - 1])].sort((a, b) => a - b);
  const [rowFile, pullFile] = scratch.map((one) => new RecordFile(one));
  const reduced = new ReducedChain(yield* reduce(chain, ends, output, rowFile));
  yield* reduced.solve(
    loops.map(({ positions, factor }) => ({ ends: positions.map((one) => ends.indexOf(one)), factor })),
  );

  const rowRecords = rowFile.records("newest-first");
  const count = output.rowsAt(0).length / size;
  const spread = new Float64Array(size * size);
  let end = -1;
  yield* chain.visit("oldest-first", ({ gain, covariance }, position) => {
    if (position === ends[end + 1]) spread.set(reduced.informationOf(++end));
    const { buffer, byteOffset, length } = rowRecords.next().value as Uint8Array;
    const record = new Float64Array(buffer, byteOffset, length / 8);
    output.takeCovariance(position, covarianceBetween(record, count, end < 0 ? null : spread, reduced, end));
    const bytes = pullFile.append(8 * size);
    const pull = new Float64Array(bytes.buffer, bytes.byteOffset, size).fill(0);
    if (end < 0) return;
    const force = dense.multiply(spread, reduced.noiseOf(end).mean, size, size, 1);
    pull.set(dense.multiply(covariance, force, size, size, 1));
    spread.set(multiplyRows(dense.transpose(gain, size, size), spread, size));
  });

  const pulls = pullFile.records("newest-first");
  const step = new Float64Array(size);
  yield* chain.visit("newest-first", ({ offset, gain }, position) => {
    const { buffer, byteOffset } = pulls.next().value as Uint8Array;
    const pulled = dense.addInPlace(
      dense.multiply(gain, step, size, size, 1),
      new Float64Array(buffer, byteOffset, size),
    );
    step.set(dense.addInPlace(pulled, offset));
    output.takeStep(position, step);
  });
}
