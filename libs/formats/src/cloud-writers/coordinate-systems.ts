import { readFileSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { basename } from "node:path";
import { FleetposeError } from "@fleetpose/errors";
import type { Geodetic } from "@fleetpose/geodesy";
import type { CoordinateSystem } from "@fleetpose/geodesy/projection";
import { DEGREE } from "@fleetpose/geometry";
import { decodeText } from "../text/lines.ts";

/** LAS keeps the text's length in 16 bits. */
const MAX_WKT_BYTES = 60_000;
/** Degrees by which a drive may lie outside the area that a system is meant for. */
const AREA_MARGIN = 1;

export interface NamedSystem extends CoordinateSystem {
  /** Where it is meant to be used: north, west, south and east, in degrees. */
  readonly area: readonly number[] | null;
}

/**
 * Readers know a system by its code only if its text matches the register's. The index adds a datum shift, and leaves the
 * axes out where northing comes first. In a file x is the easting either way.
 */
function asRegistered(wkt: string): string {
  const plain = wkt.replace(/,TOWGS84\[[^\]]*]/, "");
  if (!plain.startsWith("PROJCS") || /AXIS\[|Polar_Stereographic/.test(plain)) return plain;
  return plain.replace(/,AUTHORITY\[[^\]]*]]$/, ',AXIS["Northing",NORTH],AXIS["Easting",EAST]$&');
}

export function systemOfCode(code: number): NamedSystem {
  let entry: { wkt: string | null; proj4: string | null; bbox: number[] | null } | null = null;
  try {
    entry = createRequire(import.meta.url)(`epsg-index/s/${code}.json`);
  } catch {
    // The code is not in the index.
  }
  if (entry?.wkt)
    return { name: `EPSG:${code}`, wkt: asRegistered(entry.wkt), proj: entry.proj4 || undefined, area: entry.bbox };
  throw new FleetposeError(
    "usage",
    `EPSG:${code} is not known here. Check the code, or give a .prj file with its WKT.`,
  );
}

/** By an EPSG code, or by a file of well-known text. */
export function systemNamed(name: string): NamedSystem {
  const [, code] = /^(?:epsg:)?(\d{4,6})$/i.exec(name.trim()) ?? [];
  if (code) return systemOfCode(Number(code));
  const file = statSync(name, { throwIfNoEntry: false });
  const bytes = file?.isFile() && file.size <= MAX_WKT_BYTES ? readFileSync(name) : Buffer.alloc(0);
  const wkt = decodeText(bytes)
    .trim()
    .replace(/\s*[\r\n]\s*/g, "");
  if (/^[A-Z_]+\s*\[/i.test(wkt)) return { name: basename(name), wkt, area: null };
  throw new FleetposeError(
    "usage",
    `${name} is neither an EPSG code nor a file of well-known text. Give one such as EPSG:25832, or a .prj file.`,
  );
}

export function isMeantFor({ area }: NamedSystem, { latitude, longitude }: Geodetic): boolean {
  if (!area) return true;
  const [north, west, south, east] = area;
  const width = (east >= west ? east - west : east - west + 360) + 2 * AREA_MARGIN;
  const isBetween = (longitude / DEGREE - west + AREA_MARGIN + 720) % 360 <= width;
  return isBetween && latitude / DEGREE <= north + AREA_MARGIN && latitude / DEGREE >= south - AREA_MARGIN;
}
