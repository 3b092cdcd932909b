import { FleetposeError } from "@fleetpose/errors";
import type { MapGraph, MapStore, MapVersion } from "@fleetpose/formats/map";
import { mergeMaps, type Work, withSigmas } from "@fleetpose/mapping";

export interface MapUpdate {
  /** The id of the first version that holds it all. */
  readonly version: string;
  /** False if the store held it already. */
  readonly isNew: boolean;
  readonly map: MapGraph;
  /** Closures that tie what was added to what was there. */
  readonly ties: number;
}

/** A map, and what to call it in a message. */
export interface NamedMap {
  readonly name: string;
  readonly map: MapGraph;
}

/** One that fits nowhere yet is tried again after the others, which may bridge the gap. */
function* mergeAll(first: MapGraph, others: readonly NamedMap[]): Work<{ map: MapGraph; ties: number }> {
  let result = { map: first, ties: 0 };
  for (let waiting = others; waiting.length > 0; ) {
    const unplaced: NamedMap[] = [];
    for (const one of waiting) {
      const merged = yield* mergeMaps(result.map, one.map);
      if (merged) result = { map: merged.map, ties: result.ties + merged.ties };
      else unplaced.push(one);
    }
    if (unplaced.length === waiting.length) {
      throw new FleetposeError(
        "no-overlap",
        `${unplaced[0].name} shares no place with the rest of the map, and one of the two is not tied to the Earth, so ` +
          "they cannot be put in one frame. Keep it in a map of its own, or add a drive that joins them.",
      );
    }
    waiting = unplaced;
  }
  return result;
}

function versionThatBrought(store: MapStore, head: MapVersion, maps: readonly NamedMap[]): string {
  const names = new Set(maps.flatMap(({ map }) => map.drives.map(({ vehicle, drive }) => `${vehicle}/${drive}`)));
  const numbers = head.addedIn.filter((_, i) => names.has(`${head.drives[i].vehicle}/${head.drives[i].drive}`));
  return store.manifestOf(Math.max(...numbers)).id;
}

/**
 * Merges maps into a store's newest version, and writes the result as the next. Doing it again changes nothing and gives
 * the same version, so it is safe to repeat after a crash. A writer that loses the race for a number builds on the winner.
 */
export function* addToStore(store: MapStore, maps: readonly NamedMap[]): Work<MapUpdate> {
  for (;;) {
    const head = store.versions().length > 0 ? store.open() : null;
    const { map, ties } = head ? yield* mergeAll(head, maps) : yield* mergeAll(maps[0].map, maps.slice(1));
    if (head && map === head) return { version: versionThatBrought(store, head, maps), isNew: false, map, ties };
    const whole = map.sigmas.length > 0 ? map : yield* withSigmas(map);
    const version = yield* store.publishing(whole, head);
    if (version) return { version, isNew: true, map: whole, ties };
  }
}
