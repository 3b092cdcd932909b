// The KITTI odometry benchmark's poses: a 3×4 matrix a line, row after row, after a frame number or not.
import { Column, type Trajectory } from "@fleetpose/evaluation";
import { SECOND, seconds } from "@fleetpose/geodesy";
import { mat3, so3, vec3 } from "@fleetpose/geometry";
import type { Findings } from "../io/findings.ts";
import type { Table } from "../text/index.ts";
import { forEachRow, numbersAt, RowFault, timeOf } from "./pose-cells.ts";
import { PoseCollector } from "./pose-collector.ts";

/** A first column that is not a whole number below this holds times. */
const FIRST_TIME = 1e8;

function isRotation(m: mat3.Mat3): boolean {
  const square = mat3.multiply(m, mat3.transpose(m));
  return mat3.determinant(m) > 0 && square.every((value, i) => Math.abs(value - mat3.IDENTITY[i]) < 0.02);
}

export function readKittiPoses(table: Table, numbered: boolean, findings: Findings): Trajectory {
  const poses = new PoseCollector(table.path);
  const matrices = new Column();
  const columns = Array.from({ length: 12 }, (_, i) => i + Number(numbered));
  let timed = false;
  forEachRow(table, findings, ({ cells }, ordinal) => {
    const values = numbersAt(cells, columns);
    const matrix = mat3.fromRows(vec3.at(values, 0), vec3.at(values, 4), vec3.at(values, 8));
    if (!isRotation(matrix)) throw new RowFault("the matrix holds no rotation");
    const time = numbered ? timeOf(cells[0]) : BigInt(ordinal) * SECOND;
    timed ||= time % SECOND !== 0n || seconds(time) >= FIRST_TIME;
    poses.add(time, [values[3], values[7], values[11]], so3.fromMatrix(matrix));
    matrices.push(...matrix);
  });
  const trajectory = poses.finish(findings, "seconds", matrices.values);
  if (timed) return trajectory;
  const first = seconds(trajectory.epoch);
  return { ...trajectory, timeBase: "frames", epoch: 0n, times: trajectory.times.map((time) => first + time) };
}
