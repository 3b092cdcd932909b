import { FleetposeError } from "@fleetpose/errors";
import type { Trajectory } from "@fleetpose/evaluation";
import { ellipsoidalSolution, looksLikePos, readPos } from "../gnss/pos.ts";
import { type Findings, STRICT } from "../io/findings.ts";
import { readHead } from "../io/input-file.ts";
import { decodeText, openTable } from "../text/index.ts";
import { readKittiPoses } from "./kitti-poses.ts";
import { columnsByName, EUROC_COLUMNS, readColumns, TUM_COLUMNS } from "./named-columns.ts";
import { PoseCollector } from "./pose-collector.ts";
import { looksLikeSbet, readSbet } from "./sbet.ts";

export type TrajectoryFormat = "tum" | "kitti-poses" | "pose-csv" | "euroc" | "sbet" | "pos";

export interface TrajectoryFile extends Trajectory {
  readonly format: TrajectoryFormat;
}

function readPosTrajectory(path: string, findings: Findings, keepsHeights: boolean): Trajectory {
  const poses = new PoseCollector(path);
  for (const epoch of readPos(path, findings)) {
    const { time, baseline } = epoch;
    const solution = keepsHeights ? epoch.solution : ellipsoidalSolution(epoch, path, findings);
    if (solution.quality === "none") continue;
    if (solution.position) poses.addPlace(time, solution.position, null);
    else if (baseline) poses.add(time, baseline.value, null);
  }
  return poses.finish(findings);
}

function readTable(path: string, findings: Findings): TrajectoryFile {
  const table = openTable(path);
  const width = table.first?.cells.length ?? 0;
  const named = columnsByName(table);
  if (named && !(named.rotation === null && /\br_?[0-3]{2}\b/i.test(String(table.header)))) {
    const isEuroc = /q_RS_w/i.test(String(table.header));
    const format = isEuroc ? "euroc" : width === 8 && named.rotation && !named.place ? "tum" : "pose-csv";
    return { format, ...readColumns(table, named, findings) };
  }
  if (width === 8) return { format: "tum", ...readColumns(table, TUM_COLUMNS, findings) };
  if (width === 12 || width === 13) return { format: "kitti-poses", ...readKittiPoses(table, width === 13, findings) };
  if (width === 17 && /^\d+$/.test(table.first?.cells[0] ?? "")) {
    return { format: "euroc", ...readColumns(table, EUROC_COLUMNS, findings) };
  }
  const found = width === 0 ? "it has no row of numbers" : `line ${table.first?.line} has ${width} columns`;
  throw new FleetposeError(
    "format-unknown",
    `${path} is not a trajectory: ${found}. Give TUM (8 columns), KITTI poses (12 or 13), EuRoC, SBET, RTKLIB .pos, ` +
      "or a CSV whose header names time and either east, north, up or latitude, longitude, height.",
  );
}

/** Reads a trajectory in any of the formats, which is told from the content. `keepsHeights` leaves those above a geoid so. */
export async function readTrajectory(
  path: string,
  findings: Findings = STRICT,
  keepsHeights: boolean = false,
): Promise<TrajectoryFile> {
  const head = readHead(path, 1 << 14);
  if (looksLikeSbet(head)) return { format: "sbet", ...readSbet(path, findings) };
  if (looksLikePos(decodeText(head))) return { format: "pos", ...readPosTrajectory(path, findings, keepsHeights) };
  return readTable(path, findings);
}
