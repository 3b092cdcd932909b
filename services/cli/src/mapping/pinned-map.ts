import { FleetposeError } from "@fleetpose/errors";
import { MapStore, type MapVersion } from "@fleetpose/formats/map";
import { checkUsable, type MapSource } from "@fleetpose/mapping";
import type { Rig } from "@fleetpose/messages";

/** Versions that a process keeps open. A fleet mostly pins one or two. */
const OPEN_VERSIONS = 4;

/** The versions of a store, or with no store a refusal that names the flag for one. */
export function mapSource(folder: string | undefined): MapSource {
  const store = folder === undefined ? null : new MapStore(folder);
  const open = new Map<string, MapVersion>();
  return (version) => {
    if (!store)
      throw new FleetposeError("usage", `The rig names version ${version} of a map. Give its folder with --map.`);
    const map =
      [...open.values()].find(({ id, number }) => version === id || version === `${number}`) ?? store.open(version);
    open.set(map.id, map);
    if (open.size > OPEN_VERSIONS) open.delete(open.keys().next().value as string);
    return map;
  };
}

export interface PinnedMap {
  readonly maps: MapSource;
  /** The drive's rig, naming the version by its full id. */
  readonly rig: Rig;
}

/** For a run in this process: the version that the rig names, or else the store's newest. It must be usable. */
export function pinMap(rig: Rig, folder: string | undefined): PinnedMap {
  const maps = mapSource(folder);
  if (!rig.map && folder === undefined) return { maps, rig };
  const map = maps(rig.map ?? `${new MapStore(folder as string).versions().at(-1) ?? 1}`);
  checkUsable(rig, map);
  return { maps, rig: { ...rig, map: map.id } };
}
