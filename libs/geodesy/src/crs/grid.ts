// Datum shifts and geoid heights, given at the nodes of latitude and longitude.
import { FleetposeError } from "@fleetpose/errors";
import { DEGREE } from "@fleetpose/geometry";
import type { Geodetic } from "../wgs84.ts";
import { placeText } from "./area.ts";

/** Angles are degrees. */
export interface Lattice {
  /** The first node, and the steps from it. */
  readonly south: number;
  readonly west: number;
  readonly northStep: number;
  readonly eastStep: number;
  readonly rows: number;
  readonly columns: number;
  /** For each quantity: rows from south to north, each from west to east. NaN where there is no value. */
  readonly bands: readonly Float32Array[];
}

/** What a file says of the datum that it shifts from or to. */
export interface GridEnd {
  readonly name?: string;
  readonly semiMajor?: number;
}

export interface Grid {
  /** As the user gave it. */
  readonly path: string;
  /** A shift has arc-seconds north and east, and a geoid its metres above the ellipsoid. */
  readonly kind: "shift" | "geoid";
  readonly ends?: readonly [from: GridEnd, to: GridEnd];
  /** Null where it has no value. */
  at(latitude: number, longitude: number): number[] | null;
}

/** Cells by which a place may lie outside the last nodes, for the rounding of a header. */
const EDGE = 1e-6;

function bilinear(lattice: Lattice, latitude: number, longitude: number): number[] | null {
  const { south, west, northStep, eastStep, rows, columns, bands } = lattice;
  const isRound = Math.abs(columns * eastStep - 360) < EDGE;
  const up = (latitude / DEGREE - south) / northStep;
  const across = ((longitude / DEGREE - west + EDGE * eastStep + 720) % 360) / eastStep - EDGE;
  if (!(up >= -EDGE && up <= rows - 1 + EDGE && (isRound || across <= columns - 1 + EDGE))) return null;
  const row = Math.max(Math.min(Math.floor(up), rows - 2), 0);
  const column = Math.max(Math.min(Math.floor(across), columns - (isRound ? 1 : 2)), 0);
  const [left, right] = [row * columns + column, row * columns + ((column + 1) % columns)];
  const [y, x] = [up - row, across - column];
  return bands.map(
    (band) =>
      (1 - y) * ((1 - x) * band[left] + x * band[right]) +
      y * ((1 - x) * band[left + columns] + x * band[right + columns]),
  );
}

/** The finest lattice that holds a place gives its value. One node without a value voids the cells around it. */
export function interpolating(lattices: readonly Lattice[]): Grid["at"] {
  const finestFirst = lattices.toSorted((a, b) => a.northStep * a.eastStep - b.northStep * b.eastStep);
  return (latitude, longitude) => {
    for (const lattice of finestFirst) {
      const values = bilinear(lattice, latitude, longitude);
      if (values) return values.every(Number.isFinite) ? values : null;
    }
    return null;
  };
}

export function notCovered({ path }: Grid, place: Pick<Geodetic, "latitude" | "longitude">): FleetposeError {
  return new FleetposeError(
    "no-overlap",
    `The grid ${path} does not cover the drive: it has no value at ${placeText(place)}. Give the grid of that region.`,
  );
}

export function valuesAt(grid: Grid, place: Pick<Geodetic, "latitude" | "longitude">): number[] {
  const values = grid.at(place.latitude, place.longitude);
  if (!values) throw notCovered(grid, place);
  return values;
}

export function fileNameOf({ path }: Grid): string {
  return path.replace(/.*[\\/]/s, "");
}

/** Whether it is one of the register's files. A copy in another format keeps the stem of its name. */
export function isNamedIn(grid: Grid, files: readonly string[]): boolean {
  const stemOf = (name: string): string => name.toLowerCase().replace(/\.[^.]*$/, "");
  return files.some((file) => stemOf(file) === stemOf(fileNameOf(grid)));
}
