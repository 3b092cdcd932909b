import { type Linearization, type Loop, linearizeConstraint, type State } from "@fleetpose/estimation";
import { dense, type Pose } from "@fleetpose/geometry";
import { propagationTo } from "../propagation.ts";
import type { SweepFrame } from "../sensors/sensor.ts";
import type { Track } from "../track.ts";

/** That the sweeps of two frames show the same place. */
export interface LoopClosure {
  /** The earlier frame, then the later. */
  readonly frames: readonly [number, number];
  readonly firstFromSecond: Pose;
  /** Rows of six, over a turn and a move on the right, whose Gram matrix is the information. */
  readonly whitener: readonly number[];
}

/** A sweep's pose, and its derivatives by the state. */
export interface SweepView {
  readonly pose: Pose;
  readonly rows: Float64Array;
}

/** Of the oldest open state. */
export function sweepViewOf(track: Track, sweepFrame: SweepFrame, state: State = track.estimate(0)): SweepView {
  const at = [track, state, propagationTo(track, 0, track.nodes[0].time, sweepFrame.clocks(track.model))] as const;
  return { pose: sweepFrame.pose(...at), rows: sweepFrame.rows(...at).slice() };
}

/** Frames within which two closures share most of their error, so that the second adds little but cost. */
const LEAST_SPACING = 10;
const MOST_CLOSURES = 400;

/** Spread evenly over the stretches that have any. */
export function thinClosures(closures: readonly LoopClosure[]): LoopClosure[] {
  const ordered = closures.toSorted((a, b) => a.frames[1] - b.frames[1] || a.frames[0] - b.frames[0]);
  for (let spacing = LEAST_SPACING; ; spacing *= 1.5) {
    const kept: LoopClosure[] = [];
    for (const closure of ordered) {
      const isNear = ({ frames }: LoopClosure): boolean =>
        closure.frames[1] - frames[1] < spacing && Math.abs(closure.frames[0] - frames[0]) < 4 * spacing;
      if (!kept.slice(-8).some(isNear)) kept.push(closure);
    }
    if (kept.length <= MOST_CLOSURES) return kept;
  }
}

export function loopOf(closure: LoopClosure, positions: Loop["positions"], views: readonly SweepView[]): Loop {
  const { firstFromSecond, whitener } = closure;
  const { residual, jacobians } = linearizeConstraint(
    { kind: "relative", nodes: [0, 1], firstFromSecond, whitener: Float64Array.from(whitener), robust: false },
    views.map(({ pose }) => pose),
  );
  const size = views[0].rows.length / 6;
  const factor: Linearization = { rows: 6, columns: 2 * size, residual, jacobian: new Float64Array(12 * size) };
  for (const [end, { rows }] of views.entries()) {
    const byState = dense.multiply(jacobians[end], rows, 6, 6, size);
    for (let row = 0; row < 6; row++)
      factor.jacobian.set(byState.subarray(row * size, (row + 1) * size), (2 * row + end) * size);
  }
  return { positions, factor };
}
