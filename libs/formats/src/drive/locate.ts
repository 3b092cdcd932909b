// Tells what kind of drive a path is, and gives its whole rig.
import { basename, dirname, join, resolve } from "node:path";
import { FleetposeError } from "@fleetpose/errors";
import { type Bag, bagFilesAt, openBag } from "../bag/bag.ts";
import type { Findings } from "../io/findings.ts";
import { listFolder, statOf } from "../io/input-file.ts";
import { recognise } from "../io/recognise.ts";
import { isKittiDrive, kittiRig } from "../kitti/kitti-rig.ts";
import { readRigFile } from "../rig/rig-file.ts";
import type { RigFile } from "../rig/rig-schema.ts";
import { bagRig, type OnSeveral } from "../ros/bag-rig.ts";
import { Sources } from "./sources.ts";

export interface LocatedDrive {
  readonly format: string;
  readonly rig: RigFile;
  readonly sources: Sources;
  readonly bag: Bag | null;
}

export interface LocateOptions {
  readonly rig?: string;
  readonly without?: readonly string[];
  readonly onSeveral?: OnSeveral;
}

export function rigFileIn(folder: string): string | undefined {
  const name = listFolder(folder).find((entry) => /^rig\.ya?ml$/i.test(entry));
  return name && join(folder, name);
}

/** A rig.yaml or a bag's metadata.yaml stands for its folder. */
export function isYaml(path: string): boolean {
  return /\.ya?ml$/i.test(path) && statOf(path).isFile();
}

/** A folder's bags are its drive unless the rig takes everything from files. */
function needsBag(rig: RigFile): boolean {
  const entries = [rig.imu, rig.gnss, rig.lidar, rig.wheel].flatMap((entry) => entry ?? []);
  return entries.length === 0 || [...entries, ...(rig.reference ? [rig.reference] : [])].some(({ file }) => !file);
}

function notADrive(folder: string): FleetposeError {
  const names = listFolder(folder);
  const packed = names.find((name) => name.endsWith(".zstd"));
  if (packed)
    return new FleetposeError(
      "format-unknown",
      `${join(folder, packed)} is compressed with zstd. Expand the bag's files first, with \`zstd -d\`.`,
    );
  const inner = names.find((name) => isKittiDrive(join(folder, name)));
  const cure = inner
    ? `Name one drive, such as ${join(folder, inner)}.`
    : "`fleetpose inspect` on the folder prints one to start from.";
  return new FleetposeError(
    "file-missing",
    `${join(folder, "rig.yaml")} does not exist, and the folder is no KITTI raw drive or bag. ${cure}`,
  );
}

/** A receiver's log is a drive with one sensor. */
function loneFileRig(path: string, given: RigFile): { format: string; rig: RigFile } {
  const format = recognise(path);
  if (format !== "pos" && format !== "ubx" && format !== "nmea") {
    throw new FleetposeError(
      "format-unknown",
      `${path} is no drive. Give a folder with a rig.yaml, a KITTI raw drive, a ROS bag, an MCAP file or a GNSS log. \`fleetpose inspect\` says what a file holds.`,
    );
  }
  const [first = {}, ...others] = given.gnss ?? [];
  return { format, rig: { ...given, gnss: [{ ...first, file: basename(path) }, ...others] } };
}

export async function locateDrive(path: string, options: LocateOptions, findings: Findings): Promise<LocatedDrive> {
  const isFolder = statOf(path).isDirectory() || isYaml(path);
  const folder = statOf(path).isDirectory() ? path : dirname(path);
  const named = isYaml(path) && basename(path) !== "metadata.yaml" ? path : undefined;
  const rigFile = options.rig ?? named ?? (isFolder ? rigFileIn(folder) : undefined);
  const given = rigFile === undefined ? {} : readRigFile(rigFile);
  const isKitti = isFolder && isKittiDrive(folder);
  const bagPath = isFolder ? folder : path;
  const files = !isFolder || (!isKitti && needsBag(given)) ? bagFilesAt(bagPath) : [];
  const bag = files.length > 0 ? await openBag(bagPath, files, findings) : null;
  const sources = new Sources(rigFile ? [folder, dirname(resolve(rigFile))] : [folder], bag, findings);
  const without = options.without ?? [];
  if (bag) return { format: bag.format, rig: bagRig(bag, given, without, findings, options.onSeveral), sources, bag };
  if (isKitti) return { format: "kitti", rig: kittiRig(folder, given, without), sources, bag };
  if (!isFolder) return { ...loneFileRig(path, given), sources, bag };
  if (rigFile) return { format: "drive", rig: given, sources, bag };
  throw notADrive(folder);
}
