import { readFileSync, statSync } from "node:fs";
import { basename } from "node:path";
import { FleetposeError } from "@fleetpose/errors";
import { type CoordinateSystem, systemOfCode, systemOfWkt } from "@fleetpose/geodesy/projection";
import { decodeText } from "../text/lines.ts";

/** LAS keeps the text's length in 16 bits. */
const MAX_WKT_BYTES = 60_000;

/** By one EPSG code or two, or by a file of well-known text. */
export function systemNamed(name: string): CoordinateSystem {
  const [, code, vertical] = /^(?:epsg:\s*)?(\d{4,6})(?:\s*\+\s*(?:epsg:\s*)?(\d{4,6}))?$/i.exec(name.trim()) ?? [];
  if (code) return systemOfCode(Number(code), vertical ? Number(vertical) : undefined);
  const file = statSync(name, { throwIfNoEntry: false });
  const bytes = file?.isFile() && file.size <= MAX_WKT_BYTES ? readFileSync(name) : Buffer.alloc(0);
  const wkt = decodeText(bytes)
    .replace(/[^\P{Cc}\r\n]/gu, " ")
    .trim()
    .split(/[\r\n]/)
    .map((line) => line.trim())
    .join("");
  if (/^[A-Z_]+\s*[[(]/i.test(wkt)) return systemOfWkt(basename(name), wkt);
  throw new FleetposeError(
    "usage",
    `${name} is neither an EPSG code nor a file of well-known text. Give one such as EPSG:25832 or EPSG:25832+5773, or a .prj file.`,
  );
}
