import { readFileSync } from "node:fs";
import type { Constraint } from "@fleetpose/estimation";
import { dense, type Pose, so3, vec3 } from "@fleetpose/geometry";

function poseAt(numbers: number[], at: number): Pose {
  return { translation: vec3.at(numbers, at), rotation: so3.normalize([...vec3.at(numbers, at + 3), numbers[at + 6]]) };
}

/** An edge's information is an upper triangle, over the move and then the turn. */
function whitenerFrom(triangle: number[]) {
  const information = new Float64Array(36);
  for (let i = 0, at = 0; i < 6; i++) {
    for (let j = i; j < 6; j++, at++) {
      const [row, column] = [(i + 3) % 6, (j + 3) % 6];
      information[6 * row + column] = information[6 * column + row] = triangle[at];
    }
  }
  return dense.transpose(dense.cholesky(information, 6), 6, 6);
}

export function readG2o(path: string) {
  const poses: Pose[] = [];
  const constraints: Constraint[] = [];
  for (const line of readFileSync(path, "utf8").split("\n")) {
    const [tag, ...words] = line.trim().split(/\s+/);
    const numbers = words.map(Number);
    if (tag === "VERTEX_SE3:QUAT") poses[numbers[0]] = poseAt(numbers, 1);
    if (tag !== "EDGE_SE3:QUAT") continue;
    const [nodes, whitener] = [[numbers[0], numbers[1]] as const, whitenerFrom(numbers.slice(9))];
    constraints.push({ kind: "relative", nodes, firstFromSecond: poseAt(numbers, 2), whitener, robust: false });
  }
  return { poses, constraints };
}
