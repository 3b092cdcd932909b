import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { describe } from "vitest";
import { DATA, PYTHON } from "./real-data.ts";

export function onPath(...names: string[]) {
  const folders = (process.env.PATH ?? "").split(delimiter);
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).find((file) => existsSync(file));
}

export const CHROMIUM = process.env.FLEETPOSE_CHROMIUM ?? onPath("chromium", "chromium-browser", "google-chrome");

/** The datum shifts and geoids of Debian's proj-data. */
export const PROJ_GRIDS = process.env.FLEETPOSE_GRIDS ?? "/usr/share/proj";

/** For each thing that a suite may need: why it is missing, or null. */
const MISSING = {
  data: () => (existsSync(DATA) ? null : "no real data: set FLEETPOSE_DATA"),
  python: () => (existsSync(PYTHON) ? null : "no Python peers: run `npm run peers`"),
  grids: () =>
    existsSync(join(PROJ_GRIDS, "BETA2007.gsb")) ? null : "no grids: install proj-data, or set FLEETPOSE_GRIDS",
  chromium: () => (CHROMIUM ? null : "no Chromium on the PATH"),
};

/** A suite that is skipped, by name and with the reason, where something is missing. FLEETPOSE_NO_SKIP forbids that. */
export function describeWith(needs: (keyof typeof MISSING)[], name: string, body: () => void) {
  const reason = needs.map((need) => MISSING[need]()).find((why) => why !== null);
  if (!reason) return describe(name, body);
  if (process.env.FLEETPOSE_NO_SKIP) throw new Error(`"${name}" may not be skipped here: ${reason}`);
  process.stderr.write(`skipped: ${name} (${reason})\n`);
  return describe.todo(`${name} (${reason})`);
}
