import { FleetposeError } from "@fleetpose/errors";
import { DEGREE } from "@fleetpose/geometry";
import type { Geodetic } from "../wgs84.ts";
import { type Area, contains } from "./area.ts";
import {
  type Datum,
  datumOfCode,
  datumOfName,
  datumOfSystem,
  REGISTER_VERSION,
  registeredCompound,
  registeredSystem,
} from "./register.ts";
import { type Definition, readDefinition } from "./wkt-system.ts";
import { DefinitionFault, nameOf, parseWkt } from "./wkt-tree.ts";

/** Degrees by which a drive may lie outside the area that a system is meant for. */
const AREA_MARGIN = 1;

/** A horizontal coordinate reference system, perhaps with a vertical one. */
export interface CoordinateSystem extends Definition {
  /** For people, such as "EPSG:32632". */
  readonly name: string;
  /** OGC well-known text. */
  readonly wkt: string;
  /** Where it is meant to be used. Null for a text, which may have been edited and kept its code. */
  readonly area: Area | null;
}

export function unusable(name: string, fault: string, cure: string): FleetposeError {
  return new FleetposeError("usage", `The coordinate system ${name} cannot be used: ${fault}. ${cure}.`);
}

/** With `withHeights` false, a vertical system is passed over. */
export function systemOfWkt(name: string, wkt: string, withHeights: boolean = true): CoordinateSystem {
  try {
    return { ...readDefinition(wkt, withHeights), name, wkt, area: null };
  } catch (fault) {
    if (!(fault instanceof DefinitionFault)) throw fault;
    throw unusable(name, fault.message, "Name another, by an EPSG code such as EPSG:25832 or EPSG:25832+5773");
  }
}

function registeredText(code: number): string {
  const wkt = registeredSystem(code)?.wkt;
  if (wkt) return wkt;
  if (datumOfSystem(code)) throw unusable(`EPSG:${code}`, "it is geocentric", "Name a projected or geographic one");
  throw new FleetposeError(
    "usage",
    `EPSG:${code} is not known as a projected, geographic or vertical system (${REGISTER_VERSION}). Check the code, or give a .prj file with its WKT.`,
  );
}

function compoundText(name: string, codes: readonly number[], title?: string, code?: number): string {
  const texts = codes.map(registeredText);
  const [horizontal, vertical] = texts.map((text) => parseWkt(text)[0]);
  if (!vertical.keyword.startsWith("VERT") || horizontal.children.some(({ text }) => /^CS\[\w+,3/.test(text)))
    throw unusable(name, "it is not a two-dimensional system and a vertical one", "Give two such, as EPSG:25832+5773");
  const inside = `"${title ?? `${nameOf(horizontal)} + ${nameOf(vertical)}`}",${texts.join(",")}`;
  // One dialect cannot hold the other, so a vertical system that joins one in WKT 2 is put in those words.
  if (horizontal.keyword.endsWith("CRS")) {
    const inWkt2 = texts[1]
      .replace("VERT_CS[", "VERTCRS[")
      .replace(/VERT_DATUM\[("[^"]*"),\d+/, "VDATUM[$1")
      .replace(/,UNIT(\[.*]),AXIS\[("[^"]*"),UP]/, ",CS[vertical,1],AXIS[$2,up,LENGTHUNIT$1]")
      .replace(/AUTHORITY\["EPSG","(\d+)"]/g, 'ID["EPSG",$1]');
    return `COMPOUNDCRS[${inside.replace(texts[1], inWkt2)}${code ? `,ID["EPSG",${code}]` : ""}]`;
  }
  return `COMPD_CS[${inside}${code ? `,AUTHORITY["EPSG","${code}"]` : ""}]`;
}

/** By its EPSG code, and perhaps that of a vertical system. */
export function systemOfCode(code: number, vertical?: number): CoordinateSystem {
  const name = `EPSG:${code}${vertical === undefined ? "" : `+${vertical}`}`;
  const compound = registeredCompound(code);
  if (compound && vertical !== undefined) throw unusable(name, `EPSG:${code} has heights already`, "Give it alone");
  const area = registeredSystem(compound?.horizontal ?? code)?.area ?? null;
  if (compound) {
    const wkt = compoundText(name, [compound.horizontal, compound.vertical], compound.name, code);
    return { ...systemOfWkt(name, wkt), area };
  }
  const wkt = vertical === undefined ? registeredText(code) : compoundText(name, [code, vertical]);
  return { ...systemOfWkt(name, wkt), area };
}

/** By a name such as ETRS89, or by the EPSG code of a geodetic system or datum. */
export function datumNamed(name: string): Datum | null {
  const code = Number(/^(?:epsg:\s*)?(\d{4,5})$/i.exec(name.trim())?.[1]);
  return code ? (datumOfSystem(code) ?? datumOfCode(code)) : datumOfName(name);
}

export function isMeantFor({ area }: CoordinateSystem, place: Geodetic): boolean {
  return !area || contains(area, place, AREA_MARGIN);
}

/** The EPSG code of the WGS84 UTM zone of a place, or near a pole that of the polar stereographic grid. */
export function utmCodeAt({ latitude, longitude }: Geodetic): number {
  if (latitude > 84 * DEGREE) return 5041;
  if (latitude < -80 * DEGREE) return 5042;
  const zone = (((Math.floor(longitude / DEGREE / 6) + 30) % 60) + 60) % 60;
  return (latitude < 0 ? 32_701 : 32_601) + zone;
}
