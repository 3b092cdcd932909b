import { DEGREE } from "@fleetpose/geometry";
import type { Geodetic } from "../wgs84.ts";

/** Degrees. Across the date line, the east edge is less than the west one. */
export type Area = readonly [west: number, south: number, east: number, north: number];

function widthOf([west, , east]: Area): number {
  return east >= west ? east - west : east - west + 360;
}

/** Square degrees, to compare areas at one place. */
export function sizeOf(area: Area): number {
  return widthOf(area) * (area[3] - area[1]);
}

/** `margin` is in degrees. */
export function contains(area: Area, { latitude, longitude }: Geodetic, margin: number = 0): boolean {
  const [west, south, , north] = area;
  if (latitude / DEGREE > north + margin || latitude / DEGREE < south - margin) return false;
  return (longitude / DEGREE - west + margin + 720) % 360 <= widthOf(area) + 2 * margin;
}

export function placeText({ latitude, longitude }: Pick<Geodetic, "latitude" | "longitude">): string {
  return `${(latitude / DEGREE).toFixed(4)}°, ${(longitude / DEGREE).toFixed(4)}°`;
}
