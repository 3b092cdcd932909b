import { dense, type Pose, se3, so3 } from "@fleetpose/geometry";
import { type Constraint, type RelativeConstraint, retractPose } from "./constraints.ts";

/** Normal deviates from a seed. */
export function noiseSource(seed: number) {
  let state = seed;
  const uniform = () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return (state + 0.5) / 2 ** 32;
  };
  return () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
}

export function tie(a: number, b: number, firstFromSecond: Pose, turn: number, move: number): RelativeConstraint {
  const whitener = dense.identity(6).map((one, i) => one / (i < 18 ? turn : move));
  return { kind: "relative", nodes: [a, b], firstFromSecond, whitener, robust: false };
}

export function hold(node: number, pose: Pose, sigma: number): Constraint[] {
  const whitener = [1 / sigma, 0, 0, 0, 1 / sigma, 0, 0, 0, 1 / sigma] as const;
  const kinds = ["position", "attitude"] as const;
  return kinds.map((kind) => ({ kind, nodes: [node], measured: [pose], whiteners: [whitener], persistence: 0 }));
}

/**
 * A drive with a keyframe every 3 m that mows a square town: all its east-west streets, 90 m apart, and then all its
 * north-south ones. Every crossing closes a loop, and every 500th keyframe has a fix.
 */
export function townDrive(count: number, seed = 1) {
  const noise = noiseSource(seed);
  const block = 30;
  const side = block * Math.ceil(Math.sqrt(count / 2 / block));
  const cells: [number, number][] = [];
  for (let street = 0; cells.length < count / 2; street++) {
    const end = street % 2 === 0 ? side : 0;
    for (let i = 0; i < side; i++) cells.push([street % 2 === 0 ? i : side - i, street * block]);
    for (let i = 0; i < block; i++) cells.push([end, street * block + i]);
  }
  cells.length = count / 2;
  cells.push(...cells.toReversed().map(([x, y]): [number, number] => [y, x]));
  const truth = cells.map(
    ([x, y], i): Pose => ({ rotation: so3.exp([0, 0, Math.sin(i / 40)]), translation: [3 * x, 3 * y, 0] }),
  );
  const measure = (a: number, b: number, turn: number, move: number) => {
    const error = [turn, turn, turn, move, move, move].map((sigma) => sigma * noise());
    return tie(a, b, retractPose(se3.between(truth[a], truth[b]), error), turn, move);
  };
  const steps = truth.slice(1).map((_, i) => measure(i, i + 1, 1e-4, 0.01));
  const seen = new Map<string, number>();
  const loops = cells.flatMap((cell, node) => {
    const earlier = seen.get(`${cell}`);
    seen.set(`${cell}`, node);
    return earlier === undefined ? [] : [measure(earlier, node, 3e-4, 0.01)];
  });
  const reckoned = [truth[0]];
  for (const step of steps) reckoned.push(se3.compose(reckoned[reckoned.length - 1], step.firstFromSecond));
  const fixes = truth.flatMap((pose, node) => (node % 500 === 0 ? hold(node, pose, 0.5) : []));
  return { truth, reckoned, loops, constraints: [...steps, ...loops, ...fixes] };
}
