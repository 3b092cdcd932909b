import { readFileSync } from "node:fs";
import { join } from "node:path";
import { quantile } from "@fleetpose/evaluation";
import { simulateSurvey, writeSurvey } from "@fleetpose/simulation";
import { fleetpose } from "../support/command.testing.ts";

/** 50 m of `rail`, as `fleetpose simulate` writes it. */
export function shortSurvey(folder: string, options = {}) {
  writeSurvey(simulateSurvey("rail", { duration: 5, columns: 400, ...options }), folder);
}

/** Flags without their dashes. Those in `folder` that name files are taken from there. */
export async function adjustIn(folder: string, out: string, flags: Record<string, string | string[]> = {}) {
  const all = { cloud: "pass.las", trajectory: "trajectory.tum", "reference-cloud": "reference.las", out, ...flags };
  const args = Object.entries(all).flatMap(([flag, values]) =>
    [values]
      .flat()
      .flatMap((value) => [`--${flag}`, flag === "out" || /\.[a-z]{3}/.test(value) ? join(folder, value) : value]),
  );
  const result = await fleetpose("adjust", ...args);
  return {
    ...result,
    summary: result.status === 0 ? JSON.parse(readFileSync(join(folder, out, "summary.json"), "utf8")) : null,
  };
}

export function rowsOf(path: string) {
  const lines = readFileSync(path, "utf8").split("\n");
  return lines.filter((line) => /^\d/.test(line)).map((line) => line.split(/[ ,]+/).map(Number));
}

/** The largest difference between two tables, in some columns. */
export function differ(a: number[][], b: number[][], columns: number[]) {
  return a.length === b.length
    ? Math.max(...a.flatMap((row, i) => columns.map((column) => Math.abs(row[column] - b[i][column]))))
    : Infinity;
}

/** The median over the rows. Where little holds a pass, two runs on different roundings part by more. */
export function usuallyDiffer(a: number[][], b: number[][], columns: number[]) {
  return quantile(
    a.map((row, i) => differ([row], [b[i]], columns)),
    0.5,
  );
}
