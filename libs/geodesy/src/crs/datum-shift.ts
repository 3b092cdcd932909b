// One step between two datums, by the formulas of IOGP Guidance Note 7-2. Longitudes count from Greenwich on both sides.
import { DEGREE, type Vec3, vec3 } from "@fleetpose/geometry";
import { ecefFromGeodetic, type Geodetic, geodeticFromEcef, type Shape } from "../wgs84.ts";
import { type Grid, valuesAt } from "./grid.ts";
import type { Ellipsoid, Helmert, Offsets } from "./register.ts";

export type Shift = (place: Geodetic) => Geodetic;

const ARC_SECOND = DEGREE / 3600;
/** A grid's shift changes by under a thousandth of the way, so each round gains three digits. */
const INVERSE_ROUNDS = 4;

function shapeOf({ semiMajor, inverseFlattening }: Ellipsoid): Shape {
  const flattening = inverseFlattening && 1 / inverseFlattening;
  return { semiMajor, eccentricitySquared: flattening * (2 - flattening) };
}

/** `from` and `to` are in the direction of use, and `year` is a decimal one. */
export function helmertShift(method: Helmert, from: Ellipsoid, to: Ellipsoid, isInverse: boolean, year: number): Shift {
  const { rates, epoch = 0, pivot = vec3.ZERO, movesHeight } = method;
  const values = method.values.map((value, i) => value + (rates?.[i] ?? 0) * (year - epoch));
  // GRS 80 and WGS 84 differ by 0.1 mm, which PROJ passes over too.
  const isSameShape = from.semiMajor === to.semiMajor && Math.abs(from.inverseFlattening - to.inverseFlattening) < 1e-5;
  if (isSameShape && values.every((value) => value === 0)) return (place) => place;
  const [move, turn, scale] = [vec3.at(values, 0), vec3.scale(vec3.at(values, 3), ARC_SECOND), 1 + values[6] / 1e6];
  const turned = (point: Vec3, sign: number): Vec3 => vec3.addScaled(point, vec3.cross(turn, point), sign);
  const shifted = isInverse
    ? (point: Vec3): Vec3 => vec3.scale(turned(vec3.sub(point, move), -1), 1 / scale)
    : (point: Vec3): Vec3 => vec3.addScaled(move, turned(point, 1), scale);
  const [before, after] = [shapeOf(from), shapeOf(to)];
  return (place) => {
    const point = vec3.add(pivot, shifted(vec3.sub(ecefFromGeodetic(place, before), pivot)));
    const { latitude, longitude, height } = geodeticFromEcef(point, after);
    return { latitude, longitude, height: movesHeight ? height : place.height };
  };
}

function offset({ latitude, longitude, height }: Geodetic, [north, east]: readonly number[], sign: number): Geodetic {
  return { latitude: latitude + sign * north * ARC_SECOND, longitude: longitude + sign * east * ARC_SECOND, height };
}

export function offsetShift({ north, east }: Offsets, isInverse: boolean): Shift {
  return (place) => offset(place, [north, east], isInverse ? -1 : 1);
}

/** The nodes are in the datum that the file shifts from, so the way back is found by iteration. */
export function gridShift(grid: Grid, isInverse: boolean): Shift {
  if (!isInverse) return (place) => offset(place, valuesAt(grid, place), 1);
  return (place) => {
    let source = place;
    for (let round = 0; round < INVERSE_ROUNDS; round++) source = offset(place, valuesAt(grid, source), -1);
    return source;
  };
}
