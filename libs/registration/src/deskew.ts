import { type Pose, so3 } from "@fleetpose/geometry";

/** Points in the body frame of their own times. */
export interface TimedPoints {
  /** x, y, z, point after point. */
  readonly positions: Float32Array;
  /** From 0 at the sweep's start to 65535 at its end. */
  readonly phases: Uint16Array;
}

const PHASES = 65_536;

export function transformInPlace(positions: Float32Array, { rotation, translation }: Pose): void {
  const [xx, xy, xz, yx, yy, yz, zx, zy, zz] = so3.toMatrix(rotation);
  const [tx, ty, tz] = translation;
  for (let at = 0; at < positions.length; at += 3) {
    const x = positions[at];
    const y = positions[at + 1];
    const z = positions[at + 2];
    positions[at] = xx * x + xy * y + xz * z + tx;
    positions[at + 1] = yx * x + yy * y + yz * z + ty;
    positions[at + 2] = zx * x + zy * y + zz * z + tz;
  }
}

/** For each stretch of the path: the three rows of [R t] at its start, each entry followed by its change to the end. */
function tabulate(path: readonly Pose[]): Float64Array {
  const rows = path.map(({ rotation, translation: t }) => {
    const r = so3.toMatrix(rotation);
    return [r[0], r[1], r[2], t[0], r[3], r[4], r[5], t[1], r[6], r[7], r[8], t[2]];
  });
  const table = new Float64Array(24 * (path.length - 1));
  for (let stretch = 0, at = 0; stretch < path.length - 1; stretch++) {
    for (let entry = 0; entry < 12; entry++) {
      table[at++] = rows[stretch][entry];
      table[at++] = rows[stretch + 1][entry] - rows[stretch][entry];
    }
  }
  return table;
}

/** One coordinate of a point, by the row of the table at `at`, a share `f` along its stretch. */
function applyRow(table: Float64Array, at: number, f: number, x: number, y: number, z: number): number {
  const start = table[at] * x + table[at + 2] * y + table[at + 4] * z + table[at + 6];
  return start + f * (table[at + 1] * x + table[at + 3] * y + table[at + 5] * z + table[at + 7]);
}

/**
 * Moves each point by the pose at its own time. `path` holds two or more poses, evenly spaced from the sweep's start to
 * its end, and close enough for a straight blend between neighbours.
 */
export function deskew({ positions, phases }: TimedPoints, path: readonly Pose[]): Float32Array {
  const table = tabulate(path);
  const stretchesPerPhase = (path.length - 1) / PHASES;
  const result = new Float32Array(positions.length);
  for (let i = 0; i < phases.length; i++) {
    const along = (phases[i] + 0.5) * stretchesPerPhase;
    const stretch = along | 0;
    const f = along - stretch;
    const x = positions[3 * i];
    const y = positions[3 * i + 1];
    const z = positions[3 * i + 2];
    result[3 * i] = applyRow(table, 24 * stretch, f, x, y, z);
    result[3 * i + 1] = applyRow(table, 24 * stretch + 8, f, x, y, z);
    result[3 * i + 2] = applyRow(table, 24 * stretch + 16, f, x, y, z);
  }
  return result;
}
