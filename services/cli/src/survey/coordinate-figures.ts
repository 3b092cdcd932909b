// What the summary says of a projection, and the warnings that it earns.
import type { Geodetic } from "@fleetpose/geodesy";
import {
  accuracyOf,
  type Datum,
  fileNameOf,
  isMeantFor,
  type Projection,
  REGISTER_VERSION,
  utmCodeAt,
} from "@fleetpose/geodesy/projection";
import type { Notice } from "@fleetpose/messages";
import {
  type ConversionFigures,
  type CoordinateFigures,
  stepsText,
  type TransformationFigures,
} from "@fleetpose/report";
import { notice } from "../results/notice.ts";

function stepsOf(route: Projection["datumChoice"]["route"]): TransformationFigures[] {
  return route.map(({ transformation: { id, name, accuracy }, grid, isInverse }) => ({
    name: isInverse ? `Inverse of ${name}` : name,
    code: id,
    accuracy_m: accuracy,
    grid: grid ? fileNameOf(grid) : null,
  }));
}

export function horizontalOf({ datumChoice: { route, betterGrid } }: Projection): ConversionFigures {
  return { steps: stepsOf(route), accuracy_m: accuracyOf(route), better_grid: betterGrid };
}

function verticalOf({ geoidChoice }: Projection): ConversionFigures | null {
  if (!geoidChoice) return null;
  const { route, model, grid, accuracy, betterGrid } = geoidChoice;
  const last = { name: model.name, code: model.id, accuracy_m: model.accuracy, grid: fileNameOf(grid) };
  return { steps: [...stepsOf(route), last], accuracy_m: accuracy, better_grid: betterGrid };
}

export function coordinateFigures(projection: Projection, fixes: Datum, isAssumed: boolean): CoordinateFigures {
  const { system, datumChoice } = projection;
  const isMoved =
    system.hasHeights && datumChoice.route.some(({ transformation: { method } }) => "movesHeight" in method);
  return {
    crs: system.name,
    name: system.title,
    fix_datum: fixes.name,
    fix_datum_assumed: isAssumed,
    heights: system.vertical?.title ?? `above the ellipsoid of ${(isMoved ? system.datum : fixes).name}`,
    horizontal: horizontalOf(projection),
    vertical: verticalOf(projection),
    register: REGISTER_VERSION,
  };
}

function accuracyNotices(conversion: ConversionFigures | null, what: string, sigma: number, cure: string): Notice[] {
  if (!conversion) return [];
  const { accuracy_m: accuracy, better_grid: grid } = conversion;
  if (accuracy !== null && accuracy <= sigma) return [];
  const stated = accuracy === null ? "has no stated accuracy" : `is stated to ${accuracy} m`;
  const fault = `The way to the ${what} (${stepsText(conversion)}) ${stated}, and the trajectory's sigma is ${sigma.toFixed(3)} m.`;
  const cures = [grid && `Get ${grid}, and give it with --grid.`, cure].filter(Boolean);
  return [notice("crs-accuracy", `${fault} ${cures.join(" ") || "Check the result at surveyed points."}`)];
}

/** `sigma` is the trajectory's median, in metres. */
export function coordinateNotices(
  { system, datumChoice }: Projection,
  figures: CoordinateFigures,
  place: Geodetic,
  sigma: { readonly horizontal: number; readonly vertical: number },
): Notice[] {
  const cure = figures.fix_datum_assumed
    ? "The fixes are assumed to be WGS 84: if they come from a base station, set datum in the rig to the station's."
    : "";
  const geoidCure = figures.vertical?.steps.at(-1)?.code === "EPSG:10084" ? "A national geoid is more accurate." : cure;
  const notices = [
    ...accuracyNotices(figures.horizontal, `positions of ${system.name}`, sigma.horizontal, cure),
    ...accuracyNotices(figures.vertical, `heights of ${system.name}`, sigma.vertical, geoidCure),
  ];
  if (!isMeantFor(system, place)) {
    const fault = `The drive lies outside the area that ${system.name} is meant for, so its coordinates may be distorted`;
    notices.push(notice("crs-area", `${fault}. Its UTM zone is EPSG:${utmCodeAt(place)}.`));
  }
  if (datumChoice.ownShiftError !== null) {
    const fault = `The TOWGS84 of ${system.name} is ${datumChoice.ownShiftError.toFixed(0)} m off the register's transformation`;
    notices.push(notice("crs-own-shift", `${fault}, which is used in its place. Correct it, or remove it.`));
  }
  return notices;
}
