// Which transformation takes a drive into a system's datum.
import { FleetposeError } from "@fleetpose/errors";
import { vec3 } from "@fleetpose/geometry";
import { ecefFromGeodetic } from "../wgs84.ts";
import { placeText } from "./area.ts";
import { type CoordinateSystem, datumNamed, unusable } from "./coordinate-system.ts";
import { type Grid, type GridEnd, isNamedIn, notCovered, valuesAt } from "./grid.ts";
import { chainsToWgs84, type Datum, type GridShift, type Transformation, transformations } from "./register.ts";
import {
  accuracyOf,
  bestRoute,
  type Edge,
  type Route,
  shiftAlong,
  transformationsAt,
  WGS_84,
  withoutGrids,
} from "./routes.ts";
import { type Setting, sourceText } from "./setting.ts";

/** Metres. Two ways between the same datums that part by more, and by three times their accuracy, cannot both be right. */
const IMPLAUSIBLE = 10;
/** Metres within which a definition's own parameters are the register's, rounded. */
const SAME = 0.05;

export interface DatumChoice {
  readonly route: Route;
  /** A file that would give a better stated accuracy, in words. */
  readonly betterGrid: string | null;
  /** Metres by which the definition's TOWGS84 is off the register's transformation, where that is too far to be used. */
  readonly ownShiftError: number | null;
}

function gridsOf(route: Route | null): GridShift[] {
  return (route ?? []).flatMap(({ transformation: { method } }) => (method.kind === "grid" ? method : []));
}

function usesGrid({ method }: Transformation, grid: Grid): boolean {
  return method.kind === "grid" && isNamedIn(grid, method.files);
}

function ownEdge(name: string, source: number | null, target: number | null, method: Transformation["method"]): Edge {
  return { transformation: { id: null, name, source, target, accuracy: null, area: null, method } };
}

function ownShiftEdges({ datum, toWgs84 }: CoordinateSystem): Edge[] {
  if (!toWgs84 || datum.code === WGS_84) return [];
  return [
    ownEdge(`${datum.name} to WGS 84, as the definition has it`, datum.code, WGS_84, {
      kind: "helmert",
      values: toWgs84,
    }),
  ];
}

/** A file that the register does not know must itself tell which of its ends is the system's datum. */
function unregisteredEdge(grid: Grid, system: CoordinateSystem, fixes: Datum): Edge {
  const ends: readonly GridEnd[] = grid.ends ?? [{}, {}];
  const named = ends.map(({ name }) => datumNamed(name ?? ""));
  const fits = ends.map(({ semiMajor = 0 }) => Math.abs(semiMajor - system.datum.ellipsoid.semiMajor) < 1);
  const byName = named.findIndex((datum) => datum && datum.code === system.datum.code);
  const own = byName >= 0 || fits[0] === fits[1] ? byName : fits.indexOf(true);
  if (own < 0 || (named[own] && byName < 0)) {
    throw new FleetposeError(
      "ambiguous-input",
      `The grid ${grid.path} does not say that it shifts from or to ${system.datum.name}, the datum of ${system.name}. Give the grid of that datum, under the name that it is published with.`,
    );
  }
  const method = { kind: "grid", files: [], isOnCdn: false, isReversed: own === 1 } as const;
  const other = named[1 - own] ?? fixes;
  return { ...ownEdge(`${system.datum.name} to ${other.name}`, system.datum.code, other.code, method), grid };
}

function edgesOf(grid: Grid, here: readonly Transformation[], system: CoordinateSystem, setting: Setting): Edge[] {
  valuesAt(grid, setting.place);
  if (!transformations().some((one) => usesGrid(one, grid))) return [unregisteredEdge(grid, system, setting.datum)];
  const edges = here.filter((one) => usesGrid(one, grid)).map((transformation) => ({ transformation, grid }));
  // A grid is a rectangle, and its values beyond the country are only fillers.
  if (edges.length === 0) throw notCovered(grid, setting.place);
  return edges;
}

/**
 * WGS 84 is many frames, up to 2 m apart. So it reaches a datum only as the register says, or through one other datum if the
 * register says nothing anywhere. PROJ knows no more, and shifts nothing elsewhere.
 */
function isSoundFromWgs84(to: number | null): (route: Route) => boolean {
  const isDirect = ({ source, target, method }: Transformation): boolean =>
    method.kind !== "grid" && (source === WGS_84 ? target === to : target === WGS_84 && source === to);
  const chains = chainsToWgs84().filter(([datum]) => datum === to);
  const mostLegs = chains.length > 0 || transformations().some(isDirect) ? 1 : 2;
  return (route) =>
    route.length <= mostLegs ||
    chains.some(([, ids]) => route.every(({ transformation }) => ids.includes(transformation.id ?? "")));
}

function distanceBetween(routes: readonly [Route, Route], { datum }: CoordinateSystem, setting: Setting): number {
  const [first, second] = routes.map((route) => shiftAlong(route, datum, setting.year)(setting.place));
  return vec3.distance(ecefFromGeodetic(first), ecefFromGeodetic({ ...second, height: first.height }));
}

function isImplausible(distance: number, registered: Route): boolean {
  return distance > Math.max(IMPLAUSIBLE, 3 * (accuracyOf(registered) ?? Infinity));
}

function routeByGrids(grids: readonly Grid[], plain: Route | null, system: CoordinateSystem, setting: Setting): Route {
  const here = transformationsAt(setting.place);
  const edges = [...withoutGrids(here), ...grids.flatMap((grid) => edgesOf(grid, here, system, setting))];
  const usesAll = (route: Route): boolean => grids.every((grid) => route.some((leg) => leg.grid === grid));
  const isStraight = (route: Route): boolean =>
    route.reduce((sum, leg) => sum + distanceBetween([[leg], []], system, setting), 0) <
    distanceBetween([route, []], system, setting) + IMPLAUSIBLE;
  // Any grid could be forced in, by going to its datum on another way and coming back.
  const route = bestRoute(edges, setting.datum.code, system.datum.code, (one) => usesAll(one) && isStraight(one));
  const subject = `The grid ${grids.map(({ path }) => path).join(" with ")}`;
  if (!route) {
    const way = `from ${setting.datum.name} to ${system.datum.name}, the datum of ${system.name}`;
    throw new FleetposeError("usage", `${subject} is no step on the way ${way}. Leave it out, or check the system.`);
  }
  const distance = plain ? distanceBetween([route, plain], system, setting) : 0;
  if (!plain || !isImplausible(distance, plain)) return route;
  throw new FleetposeError(
    "bad-record",
    `${subject} puts the drive ${distance.toFixed(0)} m from where ${plain[0]?.transformation.name ?? "no shift"} does. Check that it is whole, and the grid of ${system.datum.name}.`,
  );
}

function noRoute(
  system: CoordinateSystem,
  fixes: Datum,
  where: string,
  byGrid: Route | null,
  datumCure: string,
): Error {
  const grids = gridsOf(byGrid).map(sourceText).join(" and ");
  const fault = `no transformation from ${fixes.name} to its datum, ${system.datum.name}, is known${where}`;
  const cure = `If the fixes are in that datum, or in any other than ${fixes.name}, ${datumCure}`;
  if (grids) return unusable(system.name, `${fault} without a grid file`, `Get ${grids}, and give it with --grid`);
  return unusable(system.name, fault, where ? `Check the code. ${cure}` : cure);
}

/** Refuses a system that no transformation reaches anywhere, before a drive's place is known. */
export function checkReachable(system: CoordinateSystem, datum: Datum, datumCure: string): void {
  const edges = [...transformationsAt(null).map((transformation) => ({ transformation })), ...ownShiftEdges(system)];
  const reached = new Set([datum.code]);
  for (const at of reached) {
    for (const { source, target } of edges.map(({ transformation }) => transformation))
      if (source === at || target === at) reached.add(source).add(target);
    if (reached.has(system.datum.code)) return;
  }
  throw noRoute(system, datum, "", null, datumCure);
}

/** One that anybody can fetch is preferred. */
function routeByMissingGrid(
  edges: readonly Edge[],
  from: number | null,
  to: number | null,
  isMissing: (grid: GridShift) => boolean,
): Route | null {
  const wanting = (isWanted: (grid: GridShift) => boolean): Route | null =>
    edges.some(({ transformation: { method } }) => method.kind === "grid" && isWanted(method))
      ? bestRoute(edges, from, to, (route) => gridsOf(route).some(isWanted))
      : null;
  return wanting((grid) => isMissing(grid) && grid.isOnCdn) ?? wanting(isMissing);
}

/** A given grid comes first. Then a definition's own TOWGS84, as in PROJ, if the fixes are WGS 84 and it is plausible. */
export function chooseDatumShift(system: CoordinateSystem, setting: Setting): DatumChoice {
  const [from, to] = [setting.datum.code, system.datum.code];
  const grids = setting.grids.filter(({ kind }) => kind === "shift");
  if (from === to && grids.length === 0) return { route: [], betterGrid: null, ownShiftError: null };
  const here = transformationsAt(setting.place);
  const registered = bestRoute(withoutGrids(here), from, to, from === WGS_84 ? isSoundFromWgs84(to) : undefined);
  const isOwn = (route: Route): boolean => route.some(({ transformation }) => transformation.id === null);
  const own =
    system.toWgs84 && (from === WGS_84 || !registered)
      ? bestRoute([...withoutGrids(here), ...ownShiftEdges(system)], from, to, isOwn)
      : null;
  const apart = own && registered ? distanceBetween([own, registered], system, setting) : 0;
  const isOwnWrong = registered !== null && isImplausible(apart, registered);
  const plain = own && (!registered || (apart > SAME && !isOwnWrong)) ? own : registered;
  const route = grids.length > 0 ? routeByGrids(grids, plain, system, setting) : plain;

  const isMissing = ({ files }: GridShift): boolean => !grids.some((grid) => isNamedIn(grid, files));
  const all = here.map((transformation) => ({ transformation }));
  const byGrid = routeByMissingGrid(all, from, to, isMissing);
  if (!route) throw noRoute(system, setting.datum, ` at ${placeText(setting.place)}`, byGrid, setting.datumCure);
  const [used, possible] = [accuracyOf(route) ?? (grids.length > 0 ? 0 : Infinity), byGrid && accuracyOf(byGrid)];
  const betterGrid =
    possible !== null && possible < used
      ? `${gridsOf(byGrid).filter(isMissing).map(sourceText).join(" and ")}, stated to ${possible} m`
      : null;
  return { route, betterGrid, ownShiftError: isOwnWrong ? apart : null };
}
