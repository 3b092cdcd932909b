import { randomUUID } from "node:crypto";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Projector } from "@fleetpose/formats/coordinates";
import type { CoordinateSystem } from "@fleetpose/geodesy/projection";
import { DEGREE } from "@fleetpose/geometry";
import { expect } from "vitest";
import { readJson } from "../run/drive.testing.ts";
import { execute, fleetpose } from "../support/command.testing.ts";
import { PYTHON, ROOT } from "../support/real-data.ts";

/** 2025-07-02, the middle of its year. */
export const [TIME, YEAR] = [1_751_457_600_000_000_000n, 2025.5];

/** Calls functions of a script in this folder, each given as its name and arguments. */
export async function callPeer(script: string, folder: string, ...calls: unknown[][]) {
  const file = join(folder, `${randomUUID()}.json`);
  writeFileSync(file, JSON.stringify(calls));
  const env = { ...process.env, OPENBLAS_NUM_THREADS: "1" };
  const { stdout, stderr } = await execute(PYTHON, ["-B", join(ROOT, "test/coordinates", script), file], { env });
  expect(stderr).toBe("");
  return JSON.parse(stdout);
}

export function proj(folder: string, ...calls: unknown[][]) {
  return callPeer("proj_peer.py", folder, ...calls);
}

/** From longitude, latitude and height, as PROJ takes them. */
export function placeOf([longitude, latitude, height = 0]: readonly number[]) {
  return { latitude: latitude * DEGREE, longitude: longitude * DEGREE, height };
}

export async function projectionAt(system: CoordinateSystem, place: readonly number[], options = {}) {
  const projector = await Projector.open({ datumCure: "set datum in the rig", ...options });
  return projector.along(system, [placeOf(place)], TIME);
}

/** The largest distance between two lists of coordinates, in some axes. */
export function farthest(a: readonly (readonly number[])[], b: readonly (readonly number[])[], axes = [0, 1, 2]) {
  expect([a.length > 0, a.length]).toEqual([true, b.length]);
  return Math.max(...a.map((one, i) => Math.hypot(...axes.map((axis) => one[axis] - b[i][axis]))));
}

/** `fleetpose run`, with flags that lack their dashes. A list repeats its flag. `summary` is null where none was written. */
export async function run(drive: string, out: string, flags: Record<string, string | string[] | true> = {}) {
  const args = Object.entries(flags).flatMap(([flag, values]) =>
    [values].flat().flatMap((value) => (value === true ? [`--${flag}`] : [`--${flag}`, value])),
  );
  const result = await fleetpose("run", drive, "--out", out, ...args);
  return { ...result, summary: existsSync(join(out, "summary.json")) ? readJson(out, "summary.json") : null };
}
