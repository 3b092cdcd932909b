import { FleetposeError } from "@fleetpose/errors";
import { geodeticFromEcef } from "@fleetpose/geodesy";
import { DEGREE, vec3 } from "@fleetpose/geometry";
import type { Place } from "@fleetpose/messages";
import { parseNumber } from "../text/values.ts";

export type PosForm = "degrees" | "dms" | "ecef" | "baseline";

/** What the comment lines of an RTKLIB solution have said so far. */
export interface PosHeader {
  scale: "gpst" | "utc" | "jst" | null;
  form: PosForm | null;
  /** The base station. */
  base: Place | null;
  /** What its heights are above. */
  heights: "ellipsoid" | "geoid" | null;
}

/** RTKLIB parts fields by any string. Commas are decimal marks only where there is no decimal point. */
export function posFields(text: string): string[] {
  const pointed = text.includes(".") ? text : text.replace(/(\d),(\d)/g, "$1.$2");
  // The base's longitude fills its width, so its sign touches the latitude.
  const parted = pointed.replaceAll("−", "-").replace(/(\.\d+)-/g, "$1 -");
  return parted.split(/[\s,;|"]+/).filter((field) => field !== "");
}

/** The sign is the degrees', even where they are "-0". */
function fromDms([degrees, minutes, seconds]: readonly number[]): number {
  const sign = degrees < 0 || Object.is(degrees, -0) ? -1 : 1;
  return sign * (Math.abs(degrees) + minutes / 60 + seconds / 3600);
}

/** Null if the numbers are no place on Earth. */
export function placeOf(values: readonly number[], form: Exclude<PosForm, "baseline">): Place | null {
  if (form === "ecef") {
    const place = geodeticFromEcef(vec3.at(values, 0));
    return Math.abs(place.height) < 1e6 ? place : null;
  }
  const [latitude, longitude, height] =
    form === "dms" ? [fromDms(values), fromDms(values.slice(3)), values[6]] : values;
  if (!(Math.abs(latitude) <= 90 && Math.abs(longitude) <= 360 && Math.abs(height) < 1e6)) return null;
  return { latitude: latitude * DEGREE, longitude: longitude * DEGREE, height };
}

/** The form of coordinates that no header describes. A baseline cannot be told from degrees. */
export function guessForm(values: readonly number[]): Exclude<PosForm, "baseline"> {
  if (vec3.norm(vec3.at(values, 0)) > 6e6) return "ecef";
  return values.length >= 7 && [0, 1, 3, 4].every((i) => Number.isInteger(values[i])) ? "dms" : "degrees";
}

const FORMS: readonly [RegExp, PosForm][] = [
  [/latitude\s*\(d'/, "dms"],
  [/latitude\s*\(deg/, "degrees"],
  [/x-ecef\s*\(m/, "ecef"],
  [/e-baseline\s*\(m/, "baseline"],
];

/** Takes in one line that is not an epoch. */
export function readHeaderLine(header: PosHeader, text: string, path: string): void {
  const line = text.toLowerCase();
  const form = FORMS.find(([pattern]) => pattern.test(line))?.[1];
  if (form) {
    header.form = form;
    header.scale = (/\b(gpst|utc|jst)\b/.exec(line)?.[1] as PosHeader["scale"] | undefined) ?? null;
  }
  const base = /ref pos[\s,;]*:(.*)/.exec(line);
  if (base) {
    const values = posFields(base[1]).map(parseNumber);
    header.base = values.some((value) => value !== 0) ? placeOf(values, guessForm(values)) : null;
  }
  const datum = /lat\/lon\/height=(\w+)\/(\w+)/.exec(line);
  if (datum) header.heights = datum[2] === "geodetic" ? "geoid" : "ellipsoid";
  if (datum?.[1] === "tokyo") {
    throw new FleetposeError("bad-record", `${path} is on the Tokyo datum. Write it again from RTKLIB on WGS84.`);
  }
}
