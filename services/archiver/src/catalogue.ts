import { readdir } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { FleetposeError, messageOf } from "@fleetpose/errors";
import { type FileEntry, fileNameOf, MANIFEST_FILE, readManifest } from "./manifest.ts";

export interface ArchivedFile extends FileEntry {
  readonly path: string;
}

/** What the archive's manifests say of one drive. */
export interface ArchivedDrive {
  readonly namespace: string;
  readonly vehicle: string;
  readonly drive: string;
  /** In the order of their hours, and then of their publication. */
  readonly files: ArchivedFile[];
  /** Why some of its segments cannot be read. */
  readonly damage: string[];
}

const HOUR = /^\d{4}-\d\d-\d\dT\d\d$/;
const SEGMENT = /^(.+)\.\d+-[0-9a-f]{6}$/;
/** Archive, namespace, vehicle, hour, segment, and one to spare. */
const DEEPEST = 5;

async function subfolders(folder: string): Promise<string[]> {
  try {
    const entries = await readdir(folder, { withFileTypes: true });
    const folders = entries.filter((entry) => (entry.isDirectory() || entry.isSymbolicLink()) && entry.name[0] !== ".");
    return folders.map(({ name }) => name).sort();
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    if (code === "ENOTDIR") return [];
    const text = `The archive's folder ${folder} cannot be read (${messageOf(cause)}). Give the folder that the archiver writes to.`;
    throw new FleetposeError(code === "ENOENT" ? "file-missing" : "file-unreadable", text, { cause });
  }
}

/** The folder may be the archive's root or any folder within it. */
async function* segmentsUnder(folder: string, vehicle: string | undefined, depth: number): AsyncGenerator<string> {
  if (SEGMENT.test(basename(folder)) && HOUR.test(basename(dirname(folder)))) {
    yield folder;
    return;
  }
  for (const name of depth < DEEPEST ? await subfolders(folder) : []) {
    const isAnothers = depth > 0 && vehicle !== undefined && HOUR.test(name) && basename(folder) !== vehicle;
    if (!isAnothers) yield* segmentsUnder(join(folder, name), vehicle, depth + 1);
  }
}

/** A segment with no readable manifest is known by its path alone. */
function identityFromPath(segment: string): Pick<ArchivedDrive, "namespace" | "vehicle" | "drive"> {
  const vehicleFolder = dirname(dirname(segment));
  const drive = SEGMENT.exec(basename(segment))?.[1] as string;
  return { namespace: basename(dirname(vehicleFolder)), vehicle: basename(vehicleFolder), drive };
}

/** The drives in an archive, or those of one vehicle. Only manifests are read. */
export async function listDrives(folder: string, vehicle?: string): Promise<ArchivedDrive[]> {
  const drives = new Map<string, ArchivedDrive>();
  const unread: [string, string][] = [];
  const driveOf = ({ namespace, vehicle, drive }: ReturnType<typeof identityFromPath>): ArchivedDrive => {
    const key = `${namespace}/${vehicle}/${drive}`;
    if (!drives.has(key)) drives.set(key, { namespace, vehicle, drive, files: [], damage: [] });
    return drives.get(key) as ArchivedDrive;
  };
  for await (const segment of segmentsUnder(resolve(folder), vehicle, 0)) {
    try {
      const manifest = await readManifest(join(segment, MANIFEST_FILE));
      driveOf(manifest).files.push(
        ...manifest.files.map((file) => ({ ...file, path: join(segment, fileNameOf(file.type)) })),
      );
    } catch (error) {
      if ((error as FleetposeError).code !== "file-truncated") throw error;
      unread.push([segment, messageOf(error)]);
    }
  }
  for (const [segment, fault] of unread) {
    // Folders above the hour may have been renamed in a copy.
    const named = identityFromPath(segment);
    const siblings = [...drives.values()].filter(
      ({ drive, files }) => drive === named.drive && files[0]?.path.startsWith(join(segment, "../../")),
    );
    (siblings[0] ?? driveOf(named)).damage.push(fault);
  }
  return [...drives.values()].filter((drive) => vehicle === undefined || drive.vehicle === vehicle);
}
