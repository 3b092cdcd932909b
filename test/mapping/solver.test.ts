import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { PoseGraph } from "@fleetpose/estimation";
import { expect, test } from "vitest";
import { describeWith } from "../support/needs.testing.ts";
import { DATA, PYTHON, ROOT } from "../support/real-data.ts";
import { readG2o } from "./g2o.testing.ts";

describeWith(["data", "python"], "the pose graph beside GTSAM", () => {
  test("ends within 1% of GTSAM's cost on the parking garage, as GTSAM itself scores it", () => {
    const file = join(DATA, "formats/g2o/parking-garage.g2o");
    const { poses, constraints } = readG2o(file);
    const graph = new PoseGraph(poses, constraints).optimize();
    const script = join(ROOT, "test/mapping/gtsam_costs.py");
    const costs = JSON.parse(`${execFileSync(PYTHON, [script, file], { input: JSON.stringify(graph.poses) })}`);
    expect(costs.initial).toBeGreaterThan(1000 * costs.gtsam);
    expect(Math.abs(costs.ours / costs.gtsam - 1)).toBeLessThan(0.01);
    expect(Math.abs(graph.cost / costs.gtsam - 1)).toBeLessThan(0.01);
  });
});
