// Chains of transformations from one datum to another, and which of them is best at a place.
import type { Geodetic } from "../wgs84.ts";
import { contains, sizeOf } from "./area.ts";
import { gridShift, helmertShift, offsetShift, type Shift } from "./datum-shift.ts";
import type { Grid } from "./grid.ts";
import { type Datum, datumOfCode, type Transformation, transformations } from "./register.ts";

export const WGS_84 = 6326;

const MOST_LEGS = 3;
/** Metres for which an accuracy that is not stated counts, so that any stated one wins. */
const UNSTATED = 1000;
/** A chain with one more leg must be this many times as accurate. Metres added first keep that true of exact legs. */
const LEG_FACTOR = 1.5;
const LEAST_ACCURACY = 0.01;

/** A transformation that can be done, with its file if it needs one. */
export interface Edge {
  readonly transformation: Transformation;
  readonly grid?: Grid;
}

export interface Leg extends Edge {
  readonly isInverse: boolean;
}

export type Route = readonly Leg[];

/** The register's transformations that hold at a place. With null, those of anywhere. */
export function transformationsAt(place: Geodetic | null): Transformation[] {
  return transformations().filter(({ area }) => !place || (area && contains(area, place)));
}

export function withoutGrids(all: readonly Transformation[]): Edge[] {
  return all.filter(({ method }) => method.kind !== "grid").map((transformation) => ({ transformation }));
}

/** Metres: the sum of what is stated, as PROJ takes it. Null if a leg states none. */
export function accuracyOf(route: Route): number | null {
  const stated = route.map(({ transformation }) => transformation.accuracy);
  return stated.includes(null) ? null : Number((stated as number[]).reduce((sum, one) => sum + one, 0).toPrecision(6));
}

function compare(a: Route, b: Route): number {
  const cost = (route: Route): number =>
    ((accuracyOf(route) ?? UNSTATED) + LEAST_ACCURACY) * LEG_FACTOR ** route.length;
  // Among equals, what was fitted to a smaller area suits its places better, and then the later variant.
  // What was fitted at sea comes last, and there the larger area wins, as in PROJ.
  const size = (route: Route): number =>
    route.reduce((sum, { transformation: { area } }) => sum + (area ? sizeOf(area) : 0), 0);
  const age = (route: Route): number =>
    route.reduce((sum, { transformation: { name } }) => sum - Number(/\((\d+)\)$/.exec(name)?.[1] ?? 0), 0);
  const atSea = (route: Route): number => Number(route.every(({ transformation }) => transformation.isOffshore));
  return atSea(a) - atSea(b) || cost(a) - cost(b) || (atSea(a) ? -1 : 1) * (size(a) - size(b)) || age(a) - age(b);
}

/**
 * Null if there is none that `isWanted`. From WGS 84 the shortest chain wins, as in PROJ: the register ties most datums to
 * it directly, and its own metre of doubt hides what a longer chain would gain.
 */
export function bestRoute(
  edges: readonly Edge[],
  from: number | null,
  to: number | null,
  isWanted: (route: Route) => boolean = () => true,
): Route | null {
  if (from === to) return isWanted([]) ? [] : null;
  let open = [{ route: [] as Route, passed: [from] }];
  const found: Route[] = [];
  for (let legs = 1; legs <= MOST_LEGS && !(from === WGS_84 && found.length > 0); legs++) {
    const longer: typeof open = [];
    for (const { route, passed } of open) {
      for (const edge of edges) {
        const { source, target } = edge.transformation;
        const at = passed[legs - 1];
        const next = at === source ? target : source;
        if ((at !== source && at !== target) || passed.includes(next) || (legs === MOST_LEGS && next !== to)) continue;
        const extended = [...route, { ...edge, isInverse: at === target }];
        if (next !== to) longer.push({ route: extended, passed: [...passed, next] });
        else if (isWanted(extended)) found.push(extended);
      }
    }
    open = longer;
  }
  return found.sort(compare)[0] ?? null;
}

/** `own` stands for the datum that has no code, and `year` is a decimal one. */
export function shiftAlong(route: Route, own: Datum, year: number): Shift {
  const steps = route.map(({ transformation: { source, target, method }, grid, isInverse }): Shift => {
    if (method.kind === "grid") return gridShift(grid as Grid, isInverse !== method.isReversed);
    if (method.kind === "offsets") return offsetShift(method, isInverse);
    const [from, to] = (isInverse ? [target, source] : [source, target]).map((code) => datumOfCode(code ?? 0) ?? own);
    return helmertShift(method, from.ellipsoid, to.ellipsoid, isInverse, year);
  });
  return (place) => steps.reduce((moved, step) => step(moved), place);
}
