// Baarda's data snooping. A control point is far surer than the trajectory, so its own residual is small even where it is wrong.
// What tells is that residual over its own sigma, which compares the point with the solution from all else.
import type { Loop, LoopOutput } from "@fleetpose/estimation";
import { dense, mat3, vec3 } from "@fleetpose/geometry";

type Work<Result> = Generator<void, Result, void>;

/** Solves the drive with some more factors, and moves no state. */
export type TrialSolver = (factors: readonly Loop[], output: LoopOutput) => Work<void>;

/** χ² of three degrees of freedom. A right point passes it but once in 60,000 times. */
const MISFIT = 25;
/** Each round solves the drive once. */
const MOST_ROUNDS = 30;
/** A wrong point spoils the test of this many on either side, and of any whose statistic is under this share of its own. */
const NEIGHBOURS = 3;
const SPOILT_SHARE = 0.5;
/** Added to a residual's unit variance, which is all but nil where nothing else holds the pose. */
const LEAST_VARIANCE = 1e-9;

/** For each factor, of three rows with unit noise: rᵀ·(I ∓ J·P·Jᵀ)⁻¹·r, with the minus where it is among the used ones. */
function* statistics(all: readonly Loop[], leftOut: ReadonlySet<Loop>, trial: TrialSolver): Work<Map<Loop, number>> {
  const byPosition = new Map<number, Loop[]>();
  for (const loop of all) byPosition.set(loop.positions[0], [...(byPosition.get(loop.positions[0]) ?? []), loop]);
  const count = 3 * Math.max(...[...byPosition.values()].map(({ length }) => length));
  const { columns } = all[0].factor;
  const [covariances, found] = [new Map<number, Float64Array>(), new Map<Loop, number>()];
  const used = all.filter((loop) => !leftOut.has(loop));
  yield* trial(used, {
    rowsAt(position): Float64Array {
      const rows = new Float64Array(count * columns);
      for (const [i, { factor }] of (byPosition.get(position) ?? []).entries())
        rows.set(factor.jacobian, 3 * i * columns);
      return rows;
    },
    takeCovariance(position, covariance): void {
      if (byPosition.has(position)) covariances.set(position, covariance.slice());
    },
    takeStep(position, step): void {
      for (const [i, loop] of (byPosition.get(position) ?? []).entries()) {
        const { residual, jacobian } = loop.factor;
        const left = vec3.add(vec3.at(residual, 0), vec3.at(dense.multiply(jacobian, step, 3, columns, 1), 0));
        const explained = dense.getBlock(covariances.get(position) as Float64Array, count, 3 * i, 3 * i);
        const variance = mat3.addScaled(mat3.diagonal(1 + LEAST_VARIANCE), explained, leftOut.has(loop) ? 1 : -1);
        found.set(loop, vec3.dot(left, mat3.apply(mat3.inverse(variance), left)));
      }
    },
  });
  return found;
}

/** Those that fail, and cannot owe that to a worse one. `ordered` is in the order of the drive. */
function worstOf(ordered: readonly Loop[], found: ReadonlyMap<Loop, number>): Loop[] {
  const values = ordered.map((loop) => found.get(loop) as number);
  const least = Math.max(MISFIT, SPOILT_SHARE * Math.max(...values));
  return ordered.filter(
    (_, i) =>
      values[i] > least && values[i] === Math.max(...values.slice(Math.max(i - NEIGHBOURS, 0), i + NEIGHBOURS + 1)),
  );
}

/** The worst go first. Once the rest agree, any that fits after all comes back, one time. */
export function* findMisfits(factors: readonly Loop[], trial: TrialSolver): Work<Set<Loop>> {
  const ordered = factors.toSorted((a, b) => a.positions[0] - b.positions[0]);
  const [misfits, returned] = [new Set<Loop>(), new Set<Loop>()];
  for (let round = 1; ordered.length > 0; round++) {
    const found = yield* statistics(ordered, misfits, trial);
    const fits = (loop: Loop): boolean => (found.get(loop) as number) <= MISFIT;
    const used = ordered.filter((loop) => !misfits.has(loop));
    if (round === MOST_ROUNDS) return new Set([...misfits, ...used.filter((loop) => !fits(loop))]);
    const worst = worstOf(used, found);
    const cleared = worst.length > 0 ? [] : [...misfits].filter((loop) => fits(loop) && !returned.has(loop));
    if (worst.length + cleared.length === 0) break;
    for (const loop of worst) misfits.add(loop);
    for (const loop of cleared) {
      misfits.delete(loop);
      returned.add(loop);
    }
  }
  return misfits;
}
