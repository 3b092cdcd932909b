import { existsSync } from "node:fs";
import { changeOfOrigin } from "@fleetpose/evaluation";
import { type MapGraph, MapStore, type MapVersion } from "@fleetpose/formats/map";
import { se3, vec3 } from "@fleetpose/geometry";
import { sharpnessOf } from "@fleetpose/mapping";
import { sharpnessText } from "@fleetpose/report";
import { Pacer } from "../results/pacer.ts";
import { sharpnessFigures } from "./drive-mapping.ts";
import { addToStore } from "./map-update.ts";
import { paced } from "./paced.ts";

/** A folder, or folder@version. */
function openNamed(name: string): MapVersion {
  const [, folder, version] = /^(.+)@([^@/\\]+)$/.exec(name) ?? [];
  return folder === undefined || existsSync(name) ? new MapStore(name).open() : new MapStore(folder).open(version);
}

/** For each drive: how far its keyframes lie from where it alone had put them. Null if it had no place on the Earth. */
function driveFigures({
  origin,
  drives,
  poses,
}: MapGraph): { vehicle: string; drive: string; keyframes: number; moved_rms_m: number | null }[] {
  let node = 0;
  return drives.map(({ vehicle, drive, keyframes, origin: own }) => {
    const mapFromDrive = changeOfOrigin(origin, own);
    const squares = keyframes.reduce(
      (sum, { worldFromBody }) =>
        sum + vec3.distance(se3.apply(mapFromDrive, worldFromBody.translation), poses[node++].translation) ** 2,
      0,
    );
    return { vehicle, drive, keyframes: keyframes.length, moved_rms_m: own && Math.sqrt(squares / keyframes.length) };
  });
}

export async function mergeCommand(names: readonly string[], flags: { out: string; json?: boolean }): Promise<void> {
  const pacer = new Pacer();
  const maps = names.map((name) => ({ name: `The map in ${name}`, map: openNamed(name) }));
  const store = new MapStore(flags.out);
  store.prepare();
  const { version, isNew, map, ties } = await paced(addToStore(store, maps), pacer);
  const sharpness = sharpnessFigures(await paced(sharpnessOf(map), pacer));
  const drives = driveFigures(map);
  if (isNew && ties === 0 && names.length > 1)
    process.stderr.write(
      "warning: The maps share no place, so they lie side by side, each where its own fixes put it.\n",
    );
  const lines = [
    `${isNew ? "Wrote" : "Nothing to add to"} version ${version} in ${flags.out}: ${map.poses.length} keyframes, ${ties} new ties`,
    ...drives.map(
      ({ vehicle, drive, moved_rms_m: moved }) =>
        `  ${vehicle} ${drive}: ${moved === null ? "placed by its sweeps" : `moved ${moved.toFixed(3)} m RMS`}`,
    ),
    `Sharpness: ${sharpnessText(sharpness)}`,
  ];
  process.stdout.write(
    `${flags.json ? JSON.stringify({ version, ties, drives, sharpness }, null, 2) : lines.join("\n")}\n`,
  );
}

export function listCommand(folder: string, flags: { json?: boolean }): void {
  const store = new MapStore(folder);
  const numbers = store.versions();
  if (numbers.length === 0) store.open();
  const versions = numbers.map((number) => {
    const { id, manifest } = store.manifestOf(number);
    return {
      version: id,
      georeferenced: manifest.origin !== null,
      drives: manifest.drives.length,
      keyframes: manifest.drives.reduce((sum, { keyframes }) => sum + keyframes, 0),
      added: manifest.drives
        .filter(({ addedIn }) => addedIn === number)
        .map(({ vehicle, drive }) => ({ vehicle, drive })),
    };
  });
  const lines = versions.map(({ version, drives, keyframes, added }) => {
    const names = added.map(({ vehicle, drive }) => `${vehicle} ${drive}`).join(", ");
    return `${version}  ${drives} ${drives === 1 ? "drive" : "drives"}, ${keyframes} keyframes; adds ${names}`;
  });
  process.stdout.write(`${flags.json ? JSON.stringify({ versions }, null, 2) : lines.join("\n")}\n`);
}
