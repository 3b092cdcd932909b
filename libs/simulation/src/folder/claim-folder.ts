import { existsSync, lstatSync, mkdirSync, readdirSync, readFileSync, rmdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { FleetposeError } from "@fleetpose/errors";
import { RIG_FILE } from "./rig-file.ts";

/** Written first, so that even a simulation that was cut short may be replaced. */
const MARKER_FILE = "simulation.json";
const MARKER = { format: "fleetpose-simulation", version: 1 };

const DATA_FILE = /^((imu|wheel|reference)\.csv|gnss\d?\.pos|(imu|wheel|gnss\d?|lidar\d?)-(arrivals|pulses)\.csv)$/;
const SWEEP_FOLDER = /^sweeps\d?$/;
const SWEEP_FILE = /^-?\d+\.\d{9}\.pcd$/;

function isSimulation(folder: string): boolean {
  try {
    return JSON.parse(readFileSync(join(folder, MARKER_FILE), "utf8")).format === MARKER.format;
  } catch {
    return false;
  }
}

function removeSweeps(folder: string): void {
  for (const name of readdirSync(folder)) if (SWEEP_FILE.test(name)) rmSync(join(folder, name));
  if (lstatSync(folder).isDirectory() && readdirSync(folder).length === 0) rmdirSync(folder);
}

/** Readies a folder that is new, empty or an earlier simulation. Of that, only what a simulation writes is removed. */
export function claimFolder(folder: string): void {
  if (existsSync(folder) && readdirSync(folder).length > 0 && !isSimulation(folder)) {
    throw new FleetposeError(
      "output-failed",
      `${folder} holds files that are not an earlier simulation, and was left as it is. Name a new or empty folder.`,
    );
  }
  mkdirSync(folder, { recursive: true });
  rmSync(join(folder, RIG_FILE), { force: true });
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    if (DATA_FILE.test(entry.name)) rmSync(join(folder, entry.name));
    else if (SWEEP_FOLDER.test(entry.name) && !entry.isFile()) removeSweeps(join(folder, entry.name));
  }
  writeFileSync(join(folder, MARKER_FILE), `${JSON.stringify(MARKER)}\n`);
}
