// Tells what kind of drive a path is, and gives its whole rig.
import { dirname, join, resolve } from "node:path";
import { FleetposeError } from "@fleetpose/errors";
import type { FindingsLog } from "../io/findings.ts";
import { listFolder, statOf } from "../io/input-file.ts";
import { isKittiDrive, kittiRig } from "../kitti/kitti-rig.ts";
import { readRigFile } from "../rig/rig-file.ts";
import type { RigFile } from "../rig/rig-schema.ts";
import { Sources } from "./sources.ts";

export interface LocatedDrive {
  readonly format: string;
  readonly rig: RigFile;
  readonly sources: Sources;
}

export function rigFileIn(folder: string): string | undefined {
  const name = listFolder(folder).find((entry) => /^rig\.ya?ml$/i.test(entry));
  return name && join(folder, name);
}

export async function locateDrive(
  path: string,
  rigPath: string | undefined,
  without: readonly string[],
  _log: FindingsLog,
): Promise<LocatedDrive> {
  const isFolder = statOf(path).isDirectory();
  const folder = isFolder ? path : dirname(path);
  const rigFile = rigPath ?? (isFolder ? rigFileIn(path) : /\.ya?ml$/i.test(path) ? path : undefined);
  const given = rigFile === undefined ? {} : readRigFile(rigFile);
  const sources = new Sources(rigFile ? [folder, dirname(resolve(rigFile))] : [folder]);
  if (isKittiDrive(folder)) return { format: "kitti", rig: kittiRig(folder, given, without), sources };
  if (rigFile) return { format: "drive", rig: given, sources };
  throw new FleetposeError("file-missing", `${join(path, "rig.yaml")} does not exist.`);
}
