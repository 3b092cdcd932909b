// Which geoid gives a system's heights.
import { FleetposeError } from "@fleetpose/errors";
import { contains } from "./area.ts";
import { type CoordinateSystem, unusable } from "./coordinate-system.ts";
import { type Grid, isNamedIn, notCovered, valuesAt } from "./grid.ts";
import { type GeoidModel, geoidModels } from "./register.ts";
import { accuracyOf, bestRoute, type Route, transformationsAt, withoutGrids } from "./routes.ts";
import { type Setting, sourceText } from "./setting.ts";

const EGM96_DATUM = 5171;
/** Metres. No geoid or height datum lies this far from EGM96, even among the highest mountains. */
const IMPLAUSIBLE = 15;

export interface GeoidChoice {
  /** To the datum whose places and heights the model takes. */
  readonly route: Route;
  readonly model: Pick<GeoidModel, "id" | "name" | "accuracy">;
  readonly grid: Grid;
  /** Metres, with the route's. Null where it is not stated. */
  readonly accuracy: number | null;
  /** A file that would give a better stated accuracy, in words. */
  readonly betterGrid: string | null;
}

interface Candidate {
  readonly model: GeoidModel;
  readonly route: Route;
  readonly accuracy: number | null;
}

function modelsOf({ vertical }: CoordinateSystem): GeoidModel[] {
  return geoidModels().filter(({ target }) => target === vertical?.datum);
}

/** The best first, and among equals the latest. */
function candidatesAt(models: readonly GeoidModel[], { datum, place }: Setting): Candidate[] {
  const edges = withoutGrids(transformationsAt(place));
  const candidates = models.flatMap((model) => {
    const route = model.area && contains(model.area, place) ? bestRoute(edges, datum.code, model.source) : null;
    const way = route && accuracyOf(route);
    const accuracy = way === null || model.accuracy === null ? null : Number((way + model.accuracy).toPrecision(6));
    return route ? { model, route, accuracy } : [];
  });
  return candidates.reverse().sort((a, b) => (a.accuracy ?? Number.MAX_VALUE) - (b.accuracy ?? Number.MAX_VALUE));
}

function needsFile(system: CoordinateSystem, models: readonly GeoidModel[]): FleetposeError {
  const files = [...new Set(models.map(({ method }) => sourceText(method)))];
  const which = files.length > 3 ? `the one of the drive's region, such as ${files[0]}` : files.join(" or ");
  const cure = which ? `Get ${which}, and give it with --grid` : "Give one as GTX or GeoTIFF with --grid";
  return unusable(system.name, `${system.vertical?.title} needs a geoid file`, `${cure}, or take EGM96 with +5773`);
}

/** Refuses what no place can mend. `given` are the geoid files. */
export function checkGeoids(system: CoordinateSystem, given: readonly Pick<Grid, "path">[]): void {
  if (given.length > (system.vertical ? 1 : 0)) {
    const fault = system.vertical
      ? "is a second geoid. Give only that of the drive's region"
      : `is a geoid, and ${system.name} has no vertical system. Add the code of its heights, as in EPSG:25832+5773`;
    throw new FleetposeError("usage", `The grid ${given[given.length - 1].path} ${fault}.`);
  }
  if (given.length > 0 || !system.vertical || system.vertical.datum === EGM96_DATUM) return;
  const latestFirst = modelsOf(system).reverse();
  const isNear = ({ area }: GeoidModel): boolean =>
    !area || !system.area || (area[1] <= system.area[3] && area[3] >= system.area[1]);
  throw needsFile(system, latestFirst.filter(isNear));
}

function checkPlausible(grid: Grid, { place, egm96 }: Setting): void {
  const [[own], [global]] = [valuesAt(grid, place), valuesAt(egm96, place)];
  if (Math.abs(own - global) < IMPLAUSIBLE) return;
  throw new FleetposeError(
    "bad-record",
    `The grid ${grid.path} has ${own.toFixed(2)} m at the drive, where the geoid is ${global.toFixed(0)} m above the ellipsoid. Give a geoid in metres, not a shift between two height datums.`,
  );
}

/** Null for a system with no vertical part. */
export function chooseGeoid(system: CoordinateSystem, setting: Setting): GeoidChoice | null {
  const given = setting.grids.filter(({ kind }) => kind === "geoid");
  checkGeoids(system, given);
  if (!system.vertical) return null;
  const [file] = given;
  if (file) checkPlausible(file, setting);
  const isOfFile = ({ method }: GeoidModel): boolean => !file || isNamedIn(file, method.files);
  const registered = geoidModels().filter(isOfFile);
  if (file && (registered.length === 0 || system.vertical.datum === null)) {
    const model = { id: null, name: `${setting.datum.name} to ${system.vertical.title}`, accuracy: null };
    return { route: [], model, grid: file, accuracy: null, betterGrid: null };
  }
  const models = modelsOf(system);
  if (!models.some(isOfFile)) {
    throw new FleetposeError(
      "usage",
      `The grid ${file.path} is for ${registered[0].name}, and does not give ${system.vertical.title}. Give the geoid of those heights, or name the heights that it gives.`,
    );
  }
  const candidates = candidatesAt(models, setting);
  const chosen = candidates.find(({ model }) => isOfFile(model));
  if (!chosen) {
    if (!models.some((one) => isOfFile(one) && one.area && contains(one.area, setting.place)))
      throw notCovered(file, setting.place);
    const fault = `no transformation is known from ${setting.datum.name} to the datum of its geoid`;
    throw unusable(system.name, fault, `If the fixes are in another datum, ${setting.datumCure}`);
  }
  const [best] = candidates;
  const isBetter = !isOfFile(best.model) && (best.accuracy ?? Infinity) < (chosen.accuracy ?? Infinity);
  const betterGrid = isBetter ? `${sourceText(best.model.method)}, stated to ${best.accuracy} m` : null;
  return { ...chosen, grid: file ?? setting.egm96, betterGrid };
}
