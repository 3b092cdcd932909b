import type { Geodetic } from "../wgs84.ts";
import type { Grid } from "./grid.ts";
import type { Datum, GridNames } from "./register.ts";

/** What decides the way into a coordinate system. */
export interface Setting {
  /** That of the places to be projected. */
  readonly datum: Datum;
  /** Somewhere in their middle. */
  readonly place: Geodetic;
  /** When they were measured, as a decimal year: global frames drift against those of a continent. */
  readonly year: number;
  /** Each must find a use. */
  readonly grids: readonly Grid[];
  readonly egm96: Grid;
  /** How a user states the datum, such as "set datum in the rig". */
  readonly datumCure: string;
}

/** Where to get a file, in words. */
export function sourceText({ files, isOnCdn }: GridNames): string {
  return `${files[0]} from ${isOnCdn ? "cdn.proj.org" : "its mapping agency"}`;
}
