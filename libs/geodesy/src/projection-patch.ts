import { FleetposeError } from "@fleetpose/errors";
import { type Vec3, vec3 } from "@fleetpose/geometry";
import { heightUnitOf, type Projection } from "./projection.ts";
import type { WorldFrame } from "./world-frame.ts";

/** Metres between the samples that give the derivatives. */
const STEP = 100;
/** Metres from the centre within which the series may be used, and the error that it may have there. */
const REACH = 500;
const TOLERANCE = 1e-4;
/** Metres in a degree, at most. */
const DEGREE_LENGTH = 111_700;
/** The pairs of axes in the second-order terms. */
const PAIRS = [
  [0, 0],
  [1, 1],
  [2, 2],
  [0, 1],
  [0, 2],
  [1, 2],
] as const;

/** For each output: the value, three first derivatives, and the factors of the six products. */
function expand(exact: (offset: Vec3) => Vec3): Float64Array {
  const at = (i: number, a: number, j: number = i, b: number = 0): Vec3 =>
    exact(
      vec3.at(
        [0, 1, 2].map((axis) => STEP * ((axis === i ? a : 0) + (axis === j ? b : 0))),
        0,
      ),
    );
  const centre = exact(vec3.ZERO);
  const [ahead, behind] = [1, -1].map((sign) => [0, 1, 2].map((axis) => vec3.sub(at(axis, sign), centre)));
  const first = ahead.map((one, axis) => vec3.scale(vec3.sub(one, behind[axis]), 0.5 / STEP));
  const second = PAIRS.map(([i, j]) =>
    i === j
      ? vec3.scale(vec3.add(ahead[i], behind[i]), 0.5 / STEP ** 2)
      : vec3.scale(vec3.sub(vec3.sub(at(i, 1, j, 1), centre), vec3.add(ahead[i], ahead[j])), 1 / STEP ** 2),
  );
  return Float64Array.from([0, 1, 2].flatMap((output) => [centre, ...first, ...second].map((term) => term[output])));
}

function applySeries(series: Float64Array, at: number, x: number, y: number, z: number): number {
  const byX = series[at + 1] + series[at + 4] * x + series[at + 7] * y + series[at + 8] * z;
  const byY = series[at + 2] + series[at + 5] * y + series[at + 9] * z;
  return series[at] + byX * x + byY * y + (series[at + 3] + series[at + 6] * z) * z;
}

/** Null where it does not hold to `reach`: at the date line, near a pole, or across a line or the edge of a grid. */
function seriesOf({ system }: Projection, exact: (offset: Vec3) => Vec3, reach: number): Float64Array | null {
  const level = system.map ? system.unit : DEGREE_LENGTH;
  const units = [level, level, heightUnitOf(system)];
  const corners = [reach, -reach].flatMap((x) => [reach, -reach].map((y): Vec3 => [x, y, 0]));
  try {
    const series = expand(exact);
    const holdsAt = (corner: Vec3): boolean =>
      exact(corner).every(
        (value, axis) => units[axis] * Math.abs(value - applySeries(series, 10 * axis, ...corner)) < TOLERANCE,
      );
    return corners.every(holdsAt) ? series : null;
  } catch (error) {
    if (error instanceof FleetposeError) return null;
    throw error;
  }
}

/**
 * Projects points that are given as offsets from `centre` in a world frame. A second-order series stands in for the
 * projection near the centre, at a small share of its cost.
 */
export function projectAround(
  projection: Projection,
  world: WorldFrame,
  centre: Vec3,
  offsets: Float32Array,
): Float64Array {
  const exact = (offset: Vec3): Vec3 => projection.fromGeodetic(world.toGeodetic(vec3.add(centre, offset)));
  // The series fits its own samples whatever lies between them, so it is checked beyond those.
  let farthest = 2 * STEP;
  for (let i = 0; i < offsets.length; i++) farthest = Math.max(farthest, Math.abs(offsets[i]));
  const series = seriesOf(projection, exact, Math.min(farthest, REACH));
  const projected = new Float64Array(offsets.length);
  for (let i = 0; i < offsets.length; i += 3) {
    const x = offsets[i];
    const y = offsets[i + 1];
    const z = offsets[i + 2];
    if (series && x * x + y * y + z * z < REACH * REACH) {
      for (let axis = 0; axis < 3; axis++) projected[i + axis] = applySeries(series, 10 * axis, x, y, z);
    } else {
      projected.set(exact([x, y, z]), i);
    }
  }
  return projected;
}
