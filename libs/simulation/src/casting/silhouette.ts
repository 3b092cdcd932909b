import { so3, vec3 } from "@fleetpose/geometry";
import type { Solid } from "../world/world.ts";
import type { Rays } from "./rays.ts";

/** The rays that may meet a solid. Columns count on past the last one, round to the first. */
export interface Silhouette {
  readonly firstColumn: number;
  readonly lastColumn: number;
  readonly firstBeam: number;
  readonly lastBeam: number;
}

/** Radians, for the scanner's shaking between the three poses that are looked at. */
const MARGIN = 0.004;

const CORNERS = 8;

/** The corners of a solid's bounding box as the scanner sees them at the sweep's start, middle and end. */
const seen = new Float64Array(3 * 3 * CORNERS);

function seeCorners({ pose, halfSize, velocity }: Solid, rays: Rays): void {
  let at = 0;
  for (let k = 0; k < 3; k++) {
    const scanner = rays.poses[k];
    const centre = vec3.addScaled(pose.translation, velocity, ((k - 1) * rays.duration) / 2);
    const middle = so3.unrotate(scanner.rotation, vec3.sub(centre, scanner.translation));
    const m = so3.toMatrix(so3.between(scanner.rotation, pose.rotation));
    for (let corner = 0; corner < CORNERS; corner++) {
      const x = corner & 1 ? halfSize[0] : -halfSize[0];
      const y = corner & 2 ? halfSize[1] : -halfSize[1];
      const z = corner & 4 ? halfSize[2] : -halfSize[2];
      for (let i = 0; i < 3; i++) seen[at++] = middle[i] + m[3 * i] * x + m[3 * i + 1] * y + m[3 * i + 2] * z;
    }
  }
}

/** Null if no ray can meet the solid, whose pose is that at the middle of the sweep. */
export function silhouetteOf(solid: Solid, rays: Rays): Silhouette | null {
  const { columns, elevations } = rays.pattern;
  seeCorners(solid, rays);
  // Corners 0 and 7 are opposite, so their sum points at the centre.
  const bearing = Math.atan2(seen[3 * CORNERS + 1] + seen[6 * CORNERS - 2], seen[3 * CORNERS] + seen[6 * CORNERS - 3]);
  const cos = Math.cos(bearing);
  const sin = Math.sin(bearing);
  let nearest = Number.POSITIVE_INFINITY;
  let farthest = 0;
  let low = Number.POSITIVE_INFINITY;
  let high = Number.NEGATIVE_INFINITY;
  let right = Number.POSITIVE_INFINITY;
  let left = Number.NEGATIVE_INFINITY;
  for (let at = 0; at < seen.length; at += 3) {
    const ahead = cos * seen[at] + sin * seen[at + 1];
    const aside = cos * seen[at + 1] - sin * seen[at];
    // A stand-in for the angle from the bearing that grows with it, from −2 to 2, and needs no arc tangent.
    const share = aside / (Math.abs(ahead) + Math.abs(aside));
    const turn = ahead >= 0 ? share : (aside < 0 ? -2 : 2) - share;
    nearest = Math.min(nearest, ahead);
    farthest = Math.max(farthest, ahead * ahead + aside * aside);
    low = Math.min(low, seen[at + 2]);
    high = Math.max(high, seen[at + 2]);
    right = Math.min(right, turn);
    left = Math.max(left, turn);
  }
  const [near, far] = [Math.max(nearest, 0), Math.sqrt(farthest)];
  const lowest = Math.atan2(low, low < 0 ? near : far) - MARGIN;
  const highest = Math.atan2(high, high > 0 ? near : far) + MARGIN;
  const firstBeam = elevations.findIndex((elevation) => elevation >= lowest);
  const lastBeam = elevations.findLastIndex((elevation) => elevation <= highest);
  if (firstBeam < 0 || lastBeam < firstBeam) return null;
  // Corners that span half a turn may surround the scanner's axis.
  if (!(left - right < 2)) return { firstColumn: 0, lastColumn: columns - 1, firstBeam, lastBeam };
  const columnAt = (angle: number): number => ((3 * Math.PI - bearing - angle) * columns) / (2 * Math.PI);
  const firstColumn = Math.ceil(columnAt(angleOf(left) + MARGIN));
  return { firstColumn, lastColumn: Math.floor(columnAt(angleOf(right) - MARGIN)), firstBeam, lastBeam };
}

/** Undoes the stand-in for an angle. */
function angleOf(turn: number): number {
  const size = Math.abs(turn);
  return Math.sign(turn) * Math.atan2(Math.min(size, 2 - size), 1 - size);
}
