import { existsSync, lstatSync, mkdirSync, readdirSync, readFileSync, rmdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { FleetposeError, messageOf } from "@fleetpose/errors";
import { RIG_FILE } from "./rig-file.ts";

/** Written first, so that even a simulation that was cut short may be replaced. */
const MARKER_FILE = "simulation.json";
const MARKER = { format: "fleetpose-simulation", version: 1 };

const DATA_FILE = /^((imu|wheel|reference)\.csv|gnss\d?\.pos|(imu|wheel|gnss\d?|lidar\d?)-(arrivals|pulses)\.csv)$/;
const SURVEY_FILE = /^((reference|pass(-\d+)?)\.las|(trajectory|truth)(-\d+)?\.(tum|csv))$/;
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

function claimFolder(folder: string): void {
  if (existsSync(folder) && readdirSync(folder).length > 0 && !isSimulation(folder)) {
    throw new FleetposeError(
      "output-failed",
      `${folder} holds files that are not an earlier simulation, and was left as it is. Name a new or empty folder.`,
    );
  }
  mkdirSync(folder, { recursive: true });
  rmSync(join(folder, RIG_FILE), { force: true });
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    const name = entry.name.replace(/^\.?(.*)\.partial$/, "$1");
    if (name === RIG_FILE || DATA_FILE.test(name) || SURVEY_FILE.test(name)) rmSync(join(folder, entry.name));
    else if (SWEEP_FOLDER.test(entry.name) && !entry.isFile()) removeSweeps(join(folder, entry.name));
  }
  writeFileSync(join(folder, MARKER_FILE), `${JSON.stringify(MARKER)}\n`);
}

/** Writes into a folder that is new, empty or an earlier simulation. Of that, only what a simulation writes is removed. */
export function inClaimedFolder<T>(folder: string, write: () => T): T {
  try {
    claimFolder(folder);
    return write();
  } catch (cause) {
    if (!(cause instanceof Error && "syscall" in cause)) throw cause;
    const cure = "Name a folder that you may write to, on a disk with room for 5 MB per second of LiDAR.";
    throw new FleetposeError("output-failed", `Cannot write to ${folder}: ${messageOf(cause)}. ${cure}`, { cause });
  }
}
