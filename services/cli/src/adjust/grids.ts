// The ways in which a trajectory's own frame may lie in a cloud's coordinates.
import { FleetposeError } from "@fleetpose/errors";
import type { TrajectoryFile } from "@fleetpose/formats";
import { systemOfCode } from "@fleetpose/formats/cloud-writers";
import { type Geodetic, WorldFrame } from "@fleetpose/geodesy";
import { Projection, utmCodeAt } from "@fleetpose/geodesy/projection";
import { DEGREE, type Mat3, mat3, type Quat, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { CloudSource } from "./cloud-source.ts";

/** From a trajectory's frame to a cloud's coordinates in metres. */
export interface Grid {
  /** Null where the trajectory is in those coordinates already. */
  readonly name: string | null;
  /** No file names it. */
  readonly isGuess: boolean;
  place(position: Vec3): Vec3;
  /** At a position: how the axes are turned, and what takes a small shift in the cloud's metres back. */
  around(position: Vec3): { readonly gridFromOwn: Quat; readonly ownFromGrid: Mat3 };
}

function asItIs([level, vertical]: readonly number[]): Grid {
  const around = { gridFromOwn: so3.IDENTITY, ownFromGrid: mat3.diagonal(1 / level, 1 / level, 1 / vertical) };
  return {
    name: null,
    isGuess: false,
    place: ([x, y, z]) => [level * x, level * y, vertical * z],
    around: () => around,
  };
}

function inverted(m: Mat3): Mat3 {
  const [a, b, c] = [0, 3, 6].map((row) => vec3.at(m, row));
  return mat3.scale(
    mat3.transpose(mat3.fromRows(vec3.cross(b, c), vec3.cross(c, a), vec3.cross(a, b))),
    1 / mat3.determinant(m),
  );
}

/** Metres that a trajectory goes before the grid's turn and scale are taken again. They change by 2e-6 in that. */
const STILL = 10;

function projected(projection: Projection, origin: Geodetic, isGuess: boolean): Grid {
  const world = new WorldFrame(origin);
  const place = (position: Vec3): Vec3 =>
    vec3.scale(projection.fromGeodetic(world.toGeodetic(position)), projection.unit);
  let last: (ReturnType<Grid["around"]> & { position: Vec3 }) | null = null;
  return {
    name: projection.system.name,
    isGuess,
    place,
    around(position): ReturnType<Grid["around"]> {
      if (last && vec3.distance(last.position, position) < STILL) return last;
      const [x, y, z] = [0, 3, 6].map((row) =>
        vec3.sub(place(vec3.add(position, vec3.at(mat3.IDENTITY, row))), place(position)),
      );
      const slopes = mat3.transpose(mat3.fromRows(x, y, z));
      last = { position, gridFromOwn: so3.fromMatrix(slopes), ownFromGrid: inverted(slopes) };
      return last;
    },
  };
}

/** The likeliest first. Those whose projection does not reach the trajectory are left out. */
export function gridsFor({ origin, format }: TrajectoryFile, { projection, units }: CloudSource): Grid[] {
  if (!origin) return [asItIs(units)];
  const zones = [0, -6, 6].map((east) => utmCodeAt({ ...origin, longitude: origin.longitude + east * DEGREE }));
  const grids = projection
    ? [projected(projection, origin, false)]
    : zones.map((code) => projected(new Projection(systemOfCode(code)), origin, true));
  const reaches = (grid: Grid): boolean => {
    try {
      return Number.isFinite(grid.place(vec3.ZERO)[0]);
    } catch (error) {
      if (error instanceof FleetposeError) return false;
      throw error;
    }
  };
  return [...grids.filter(reaches), ...(format === "pose-csv" ? [asItIs([1, 1])] : [])];
}
