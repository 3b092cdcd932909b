import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT: string = fileURLToPath(new URL("../..", import.meta.url));

/** The real recordings, which are not part of the project. */
export const DATA: string = resolve(process.env.FLEETPOSE_DATA ?? join(ROOT, "..", "shared", "data"));

/** A Python with test/requirements.txt installed: `npm run peers` makes it. */
export const PYTHON: string = process.env.FLEETPOSE_PYTHON ?? join(ROOT, ".cache", "venv", "bin", "python");

/** A KITTI raw drive in its published layout, unpacked on first use. */
export function kittiDrive(number: "0013" | "0005"): string {
  const folder = join(tmpdir(), "fleetpose-kitti");
  if (!existsSync(folder)) {
    const partial = mkdtempSync(`${folder}-`);
    execFileSync(process.execPath, [join(DATA, "unpack.mjs"), partial]);
    // Another test file may have finished first.
    if (existsSync(folder)) rmSync(partial, { recursive: true });
    else renameSync(partial, folder);
  }
  return join(folder, "2011_09_26", `2011_09_26_drive_${number}_sync`);
}
