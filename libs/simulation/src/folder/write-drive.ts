import { renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { FleetposeError } from "@fleetpose/errors";
import { seconds, WorldFrame } from "@fleetpose/geodesy";
import { faultsOf } from "../faults.ts";
import type { SimulatedDrive } from "../simulate-drive.ts";
import { inClaimedFolder } from "./claim-folder.ts";
import { formatRig, RIG_FILE } from "./rig-file.ts";
import { SensorFiles } from "./sensor-files.ts";

function refuseUnnameableSweeps({ faults }: SimulatedDrive): void {
  const fault = faultsOf(faults, ["pps"]).find(({ sensor, restart }) => restart && sensor.startsWith("lidar"));
  if (!fault) return;
  throw new FleetposeError(
    "usage",
    `Sweep files are named by their time, so ${fault.sensor}'s clock cannot restart each second. Leave out "restart".`,
  );
}

function writeFolder(drive: SimulatedDrive, folder: string, onProgress?: (seconds: number) => void): void {
  const files = new SensorFiles(folder, drive.rig, new WorldFrame(drive.origin));
  for (const message of drive.records()) {
    files.write(message);
    if (message.type === "ReferencePose") onProgress?.(seconds(message.value.sample.time - drive.start));
  }
  files.flush();
  const partial = join(folder, `${RIG_FILE}.partial`);
  writeFileSync(partial, formatRig(drive.rig));
  renameSync(partial, join(folder, RIG_FILE));
}

/**
 * Writes an ordinary drive folder, which must be new, empty or an earlier simulation. rig.yaml comes last, so a folder
 * that has one is whole. Progress is in seconds of the drive, and follows its reference.
 */
export function writeDrive(drive: SimulatedDrive, folder: string, onProgress?: (seconds: number) => void): void {
  refuseUnnameableSweeps(drive);
  inClaimedFolder(folder, () => writeFolder(drive, folder, onProgress));
}
