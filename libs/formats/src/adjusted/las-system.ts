// The coordinate system of a LAS file, from its well-known text or its GeoTIFF keys.
import { FleetposeError } from "@fleetpose/errors";
import { type CoordinateSystem, systemOfCode, systemOfWkt } from "@fleetpose/geodesy/projection";
import type { LasFile } from "../las/las-file.ts";

export interface LasSystem {
  /** Null if the file names none, or one that cannot be used. */
  readonly system: CoordinateSystem | null;
  /** Why the one that it names cannot be used. */
  readonly fault: FleetposeError | null;
  /** Metres in a unit of x and y, and of z. */
  readonly units: readonly [number, number];
}

const [WKT_RECORD, KEYS_RECORD, MOST_BYTES] = [2112, 34_735, 1 << 20];
const [MODEL_KEY, CODE_KEY, UNIT_KEY, VERTICAL_UNIT_KEY] = [1024, 3072, 3076, 4099];
const USER_DEFINED = 32_767;
const [FOOT, US_FOOT] = [0.3048, 1200 / 3937];
const UNIT_CODES: Record<number, number> = { 9001: 1, 9002: FOOT, 9003: US_FOOT };

/** The first element of a WKT that has one of these keywords, with all that it encloses. */
function elementOf(wkt: string, keywords: RegExp): string | null {
  const start = wkt.search(keywords);
  for (let at = start, depth = 0, isQuoted = false; start >= 0 && at < wkt.length; at++) {
    if (wkt[at] === '"') isQuoted = !isQuoted;
    else if (!isQuoted && wkt[at] === "[") depth++;
    else if (!isQuoted && wkt[at] === "]" && --depth === 0) return wkt.slice(start, at + 1);
  }
  return null;
}

/** The last one. Its name is trusted first, since some writers give a foot the factor 1. */
function unitOf(element: string | null): number | undefined {
  const [, name, factor] = [...(element ?? "").matchAll(/UNIT\s*\[\s*"([^"]*)"\s*,\s*([\d.e+-]+)/gi)].at(-1) ?? [];
  if (/f(oo|ee)?t/i.test(name ?? "") && Number(factor) === 1) return /us/i.test(name) ? US_FOOT : FOOT;
  return Number(factor) > 0.1 ? Number(factor) : undefined;
}

function geoKeys(data: Buffer): Map<number, number> {
  const keys = new Map<number, number>();
  for (let at = 8; at + 8 <= data.length; at += 8) {
    if (data.readUInt16LE(at + 2) === 0) keys.set(data.readUInt16LE(at), data.readUInt16LE(at + 6));
  }
  return keys;
}

/** A cloud can be adjusted without its projection, so one that cannot be used is no fault yet. */
function statedSystem(wkt: string, projected: string | null, code: number = 0): Pick<LasSystem, "system" | "fault"> {
  try {
    if (!projected) return { system: code > 0 && code < USER_DEFINED ? systemOfCode(code) : null, fault: null };
    const name = /"([^"]*)"/.exec(projected)?.[1] ?? "of the cloud";
    return { system: systemOfWkt(name, /\bBOUNDCRS\b/i.test(wkt) ? wkt : projected, false), fault: null };
  } catch (error) {
    if (error instanceof FleetposeError) return { system: null, fault: error };
    throw error;
  }
}

/** `given` stands in for what the file states. */
export function systemOfLas(las: LasFile, path: string, given: CoordinateSystem | null): LasSystem {
  const dataOf = (id: number): Buffer => {
    const record = las.variableRecords.find(({ userId, recordId }) => userId === "LASF_Projection" && recordId === id);
    return record && record.length < MOST_BYTES ? las.dataOf(record) : Buffer.alloc(0);
  };
  const wkt = dataOf(WKT_RECORD).toString().split("\0")[0];
  const keys = geoKeys(dataOf(KEYS_RECORD));
  const vertical = elementOf(wkt, /\bVERT(_?CS|CRS)\s*\[/i);
  const level = elementOf(vertical ? wkt.replace(`,${vertical}`, "") : wkt, /\bPROJ(CS|CRS)\s*\[/i);
  const isProjected = given
    ? given.map !== null
    : level !== null || !(/\b(GEO[GCD]CR?S)\s*\[/i.test(wkt) || [2, 3].includes(keys.get(MODEL_KEY) ?? 1));
  if (!isProjected) {
    throw new FleetposeError(
      "ambiguous-input",
      `${path} is in degrees or geocentric coordinates. Project it onto a map grid, or name its true system with --crs.`,
    );
  }
  const { system, fault } = given ? { system: given, fault: null } : statedSystem(wkt, level, keys.get(CODE_KEY));
  const unit = given?.unit ?? unitOf(level) ?? UNIT_CODES[keys.get(UNIT_KEY) ?? 0] ?? system?.unit ?? 1;
  const heightUnit = given?.vertical?.unit ?? unitOf(vertical) ?? UNIT_CODES[keys.get(VERTICAL_UNIT_KEY) ?? 0] ?? unit;
  return { system, fault, units: [unit, heightUnit] };
}
