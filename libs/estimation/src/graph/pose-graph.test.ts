import { dense, mat3, type Pose, se3, so3, vec3 } from "@fleetpose/geometry";
import { orderByMinimumDegree } from "@fleetpose/sparse";
import fc from "fast-check";
import { inverse, Matrix } from "ml-matrix";
import { describe, expect, test } from "vitest";
import { type Constraint, linearizeConstraint, retractPose } from "./constraints.ts";
import { hold, noiseSource, tie, townDrive } from "./graphs.testing.ts";
import { PoseGraph } from "./pose-graph.ts";

function randomPose(noise: () => number): Pose {
  return retractPose(
    se3.IDENTITY,
    [0.4, 0.4, 0.4, 5, 5, 5].map((size) => size * noise()),
  );
}

function largestError(poses: readonly Pose[], truth: readonly Pose[]) {
  return Math.max(...poses.map(({ translation }, i) => vec3.distance(translation, truth[i].translation)));
}

test("each constraint's Jacobians match numerical ones", () => {
  const matches = fc.property(fc.integer({ min: 1, max: 1e6 }), (seed) => {
    const noise = noiseSource(seed);
    const poses = [randomPose(noise), randomPose(noise)];
    const measured = poses.map((pose) =>
      retractPose(
        pose,
        Array.from({ length: 6 }, () => 0.2 * noise()),
      ),
    );
    const whiteners = measured.map(({ rotation }) => mat3.multiply(mat3.diagonal(1, 2, 3), so3.toMatrix(rotation)));
    const constraints: Constraint[] = [
      { ...tie(0, 1, se3.between(measured[0], measured[1]), 1, 1), whitener: new Float64Array(24).map(noise) },
      { kind: "position", nodes: [0, 1], measured, whiteners, persistence: 0.9 },
      { kind: "attitude", nodes: [0], measured, whiteners, persistence: 0 },
    ];
    for (const constraint of constraints) {
      for (const [node, jacobian] of linearizeConstraint(constraint, poses).jacobians.entries()) {
        for (let axis = 0; axis < 6; axis++) {
          const [ahead, behind] = [1e-6, -1e-6].map((size) => {
            const step = new Float64Array(6).fill(size, axis, axis + 1);
            return linearizeConstraint(constraint, poses.with(node, retractPose(poses[node], step))).residual;
          });
          for (const [row, value] of ahead.entries())
            expect(jacobian[6 * row + axis]).toBeCloseTo((value - behind[row]) / 2e-6, 5);
        }
      }
    }
  });
  fc.assert(matches, { seed: 1, numRuns: 20 });
});

test("the factor of a town's graph grows about as the drive does", () => {
  const [small, large] = [2000, 20_000].map(
    (count) =>
      orderByMinimumDegree(
        count,
        townDrive(count).constraints.map(({ nodes }) => nodes),
      ).rows.length,
  );
  expect(large / small).toBeLessThan(11);
});

describe("a town drive", () => {
  const { truth, reckoned, constraints, loops } = townDrive(1200);
  const graph = new PoseGraph(reckoned, constraints).optimize();

  test("ends nearer to the truth, with the cost that its noise explains", () => {
    expect(largestError(graph.poses, truth)).toBeLessThan(largestError(reckoned, truth) / 2);
    expect((2 * graph.cost) / (6 * loops.length)).toBeCloseTo(1, 0);
  });

  test("is as surprised by a loop that it holds as by the same loop left out", () => {
    const without = new PoseGraph(
      graph.poses,
      constraints.filter((one) => one !== loops[5]),
    ).optimize();
    expect(graph.surpriseOf(loops[5], true) / without.surpriseOf(loops[5], false)).toBeCloseTo(1, 1);
  });
});

test("a chain of drifting fixes is as sure of its mean as a Gauss-Markov process allows", () => {
  const [count, persistence] = [40, 0.95];
  const poses = Array.from({ length: count }, () => se3.IDENTITY);
  const fixes = poses.map((_, i): Constraint => {
    const nodes = i === 0 ? [0] : [i - 1, i];
    return { kind: "position", nodes, measured: poses, whiteners: [mat3.IDENTITY, mat3.IDENTITY], persistence };
  });
  const rigid = poses.slice(1).map((_, i) => tie(i, i + 1, se3.IDENTITY, 1e-4, 1e-4));
  const graph = new PoseGraph(poses, [...fixes, ...rigid, hold(0, se3.IDENTITY, 1)[1]]);
  const errors = new Matrix(poses.map((_, i) => poses.map((_, j) => persistence ** Math.abs(i - j))));
  expect(graph.covarianceOf([7], [dense.identity(6).slice(30)])[0]).toBeCloseTo(1 / inverse(errors).sum(), 4);
});
