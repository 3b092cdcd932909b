import { FleetposeError } from "@fleetpose/errors";
import type { Grid, Lattice } from "@fleetpose/geodesy/projection";

/** Nodes that are held at once: 200 MB for each quantity. */
const MAX_NODES = 50_000_000;

/** Degrees. */
export type Latitudes = readonly [south: number, north: number];

export type Layout = Omit<Lattice, "bands">;

/** Some rows, counted from the south. */
export interface Rows {
  readonly first: number;
  readonly count: number;
}

/** One lattice of a file. */
export interface StoredLattice extends Layout {
  read(rows: Rows): Float32Array[] | Promise<Float32Array[]>;
}

/** A file whose headers were read, and which was found whole. */
export interface GridFile extends Omit<Grid, "at"> {
  readonly lattices: readonly StoredLattice[];
}

export function cutOff(path: string, size: number, needed: number): FleetposeError {
  return new FleetposeError(
    "file-truncated",
    `The grid ${path} is cut off: it has ${size} bytes, and needs ${needed} or more. Get it again.`,
  );
}

export function badGrid(path: string, fault: string): FleetposeError {
  return new FleetposeError(
    "format-unknown",
    `The grid ${path} cannot be used: ${fault}. Give a datum shift as NTv2 or GeoTIFF, or a geoid as GTX or GeoTIFF.`,
  );
}

/** Whether its nodes are latitudes and longitudes, with a cell's room at the poles and the date line. */
export function isOnEarth({ south, west, northStep, eastStep, rows, columns }: Layout): boolean {
  const isRegular = [rows, columns].every((count) => Number.isInteger(count) && count >= 2);
  const isWithin = south >= -90 - northStep && south + (rows - 2) * northStep <= 90 && (columns - 3) * eastStep <= 360;
  return isRegular && Math.min(northStep, eastStep) > 1e-7 && isWithin && Math.abs(west) <= 360;
}

/** Only the rows about some latitudes are read, so a file may be of any size. */
export async function readLattices({ path, lattices }: GridFile, [south, north]: Latitudes): Promise<Lattice[]> {
  const parts: Lattice[] = [];
  let nodes = 0;
  for (const { read, ...layout } of lattices) {
    const first = Math.max(Math.floor((south - layout.south) / layout.northStep), 0);
    const count = Math.min(Math.ceil((north - layout.south) / layout.northStep), layout.rows - 1) - first + 1;
    if (count < 2) continue;
    nodes += count * layout.columns;
    if (nodes > MAX_NODES) {
      throw new FleetposeError(
        "limit-exceeded",
        `The grid ${path} has more than ${MAX_NODES} nodes at the drive's latitudes, which is the limit. Cut the drive's region out of it.`,
      );
    }
    const bands = await read({ first, count });
    parts.push({ ...layout, south: layout.south + first * layout.northStep, rows: count, bands });
  }
  return parts;
}
