// The ways in which a trajectory's own frame may lie in a cloud's coordinates.
import { FleetposeError } from "@fleetpose/errors";
import type { TrajectoryFile } from "@fleetpose/formats";
import type { Projector } from "@fleetpose/formats/coordinates";
import { type Geodetic, GPS_EPOCH, WorldFrame } from "@fleetpose/geodesy";
import { type CoordinateSystem, type Projection, systemOfCode, utmCodeAt } from "@fleetpose/geodesy/projection";
import { DEGREE, type Mat3, mat3, type Quat, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import { conversionText } from "@fleetpose/report";
import { horizontalOf } from "../survey/coordinate-figures.ts";
import type { CloudSource } from "./cloud-source.ts";

/** From a trajectory's frame to a cloud's coordinates in metres. */
export interface Grid {
  /** Null where the trajectory is in those coordinates already. */
  readonly name: string | null;
  /** The way from the trajectory's datum to the cloud's, in words. Null where there is none to go. */
  readonly transformation: string | null;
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
    transformation: null,
    isGuess: false,
    place: ([x, y, z]) => [level * x, level * y, vertical * z],
    around: () => around,
  };
}

/** Metres that a trajectory goes before the grid's turn and scale are taken again. They change by 2e-6 in that. */
const STILL = 10;

function projected(projection: Projection, origin: Geodetic, isGuess: boolean): Grid {
  const world = new WorldFrame(origin);
  const horizontal = horizontalOf(projection);
  const place = (position: Vec3): Vec3 =>
    vec3.scale(projection.fromGeodetic(world.toGeodetic(position)), projection.system.unit);
  let last: (ReturnType<Grid["around"]> & { position: Vec3 }) | null = null;
  return {
    name: projection.system.name,
    transformation: horizontal.steps.length > 0 ? conversionText(horizontal) : null,
    isGuess,
    place,
    around(position): ReturnType<Grid["around"]> {
      if (last && vec3.distance(last.position, position) < STILL) return last;
      const [x, y, z] = [0, 3, 6].map((row) =>
        vec3.sub(place(vec3.add(position, vec3.at(mat3.IDENTITY, row))), place(position)),
      );
      const slopes = mat3.transpose(mat3.fromRows(x, y, z));
      last = { position, gridFromOwn: so3.fromMatrix(slopes), ownFromGrid: mat3.inverse(slopes) };
      return last;
    },
  };
}

/** Poses that stand for a trajectory when its transformation is chosen. */
const MOST_SAMPLES = 200;

async function projectionOf(
  trajectory: TrajectoryFile,
  system: CoordinateSystem,
  projector: Projector,
): Promise<Projection> {
  const { origin, times, positions, epoch } = trajectory;
  if (system.map?.axes === "south west") {
    throw new FleetposeError(
      "usage",
      `${system.name} has x to the south and y to the west, which mirrors every attitude. Give the cloud east and north, as in EPSG:5514.`,
    );
  }
  const world = new WorldFrame(origin as Geodetic);
  const stride = Math.ceil(times.length / MOST_SAMPLES);
  const track = Array.from({ length: Math.ceil(times.length / stride) }, (_, i) =>
    world.toGeodetic(vec3.at(positions, 3 * stride * i)),
  );
  // The height datum is found from the points, so no geoid is needed.
  const projection = await projector.along({ ...system, vertical: null, hasHeights: false }, track, epoch);
  if (epoch > GPS_EPOCH || !projection.datumChoice.route.some(({ transformation: { method } }) => "rates" in method))
    return projection;
  throw new FleetposeError(
    "ambiguous-input",
    `The way from ${projector.datum.name} to ${system.name} changes with the year, and the trajectory has no date. Give it in the cloud's datum, or with dates.`,
  );
}

/** The likeliest first. */
export async function gridsFor(trajectory: TrajectoryFile, source: CloudSource, projector: Projector): Promise<Grid[]> {
  const { origin, format } = trajectory;
  const { system, fault, units, path } = source;
  if (!origin) return [asItIs(units)];
  if (fault) throw new FleetposeError(fault.code, `${path}: ${fault.message} That goes in --crs.`, { cause: fault });
  const zones = [0, -6, 6].map((east) => utmCodeAt({ ...origin, longitude: origin.longitude + east * DEGREE }));
  const grids: Grid[] = [];
  for (const one of system ? [system] : zones.map((code) => systemOfCode(code)))
    grids.push(projected(await projectionOf(trajectory, one, projector), origin, !system));
  return [...grids, ...(format === "pose-csv" ? [asItIs([1, 1])] : [])];
}
