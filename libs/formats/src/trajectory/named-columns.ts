// Tables of poses whose columns are known: our own CSV and its kin, TUM and EuRoC.
import { FleetposeError } from "@fleetpose/errors";
import type { Trajectory } from "@fleetpose/evaluation";
import {
  ecefFromGeodetic,
  enuFromEcefRotation,
  type Geodetic,
  geodeticFromEcef,
  SECOND,
  seconds,
  WorldFrame,
} from "@fleetpose/geodesy";
import { DEGREE, mat3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { Findings } from "../io/findings.ts";
import type { Table } from "../text/index.ts";
import { forEachRow, numbersAt, quaternionAt, RowFault, timeOf } from "./pose-cells.ts";
import { PoseCollector } from "./pose-collector.ts";

/** Indices of columns. */
export interface PoseColumns {
  readonly time: number;
  readonly unitsPerSecond: bigint | null;
  readonly position: readonly number[] | null;
  /** Latitude and longitude in degrees, and height. */
  readonly place: readonly number[] | null;
  /** x, y, z, w. */
  readonly rotation: readonly number[] | null;
  readonly status?: number;
}

export const TUM_COLUMNS: PoseColumns = {
  time: 0,
  unitsPerSecond: null,
  position: [1, 2, 3],
  place: null,
  rotation: [4, 5, 6, 7],
};
export const EUROC_COLUMNS: PoseColumns = { ...TUM_COLUMNS, unitsPerSecond: SECOND, rotation: [5, 6, 7, 4] };

const UNITS_PER_SECOND: Record<string, bigint> = { ms: 1000n, us: 1_000_000n, µs: 1_000_000n, ns: SECOND };

/** Metres. Coordinates that are farther than this from their row's place are not east, north, up about one origin. */
const AGREEMENT = 0.05;

/** Null unless the header names a time and a position. */
export function columnsByName(header: readonly string[]): PoseColumns | null {
  const names = header.map((name) => name.toLowerCase().replace(/[[(].*|[^a-z0-9[(]/g, ""));
  const find = (...patterns: string[]): number[] | null => {
    const columns = patterns.map((pattern) => names.findIndex((name) => new RegExp(`^(${pattern})$`).test(name)));
    return columns.includes(-1) ? null : columns;
  };
  const [time] = find("(t|time|timestamp|stamp|unixtime|gpstime)([mun]?s)?") ?? [];
  const height = "(h|height|alt|altitude|elevation)m?";
  const place = find("lat(itude)?(deg)?", "lon(g|gitude)?(deg)?", height);
  const position =
    find("east", "north", "up") ??
    find(...["x", "y", "z"].map((axis) => `(t|p|pos|position|prsr)?${axis}`)) ??
    // A map grid's coordinates are not about one origin, so they give way to a latitude and longitude.
    (place ? null : find("east(ing)?m?", "north(ing)?m?", `${height}|z`));
  const rotation = find(...["x", "y", "z", "w"].map((axis) => `(q|quat|orientation|qrs)${axis}`));
  if (time === undefined || !(position || place)) return null;
  const unit = /[^a-z]([munµ]s)[\])]?$/i.exec(header[time])?.[1].toLowerCase();
  return {
    time,
    unitsPerSecond: unit ? UNITS_PER_SECOND[unit] : null,
    position,
    place,
    rotation,
    status: find("status")?.[0],
  };
}

/** The origin about which a place has these coordinates. Each round gains the Earth's radius over the distance. */
function originOf(place: Geodetic, position: Vec3): Geodetic {
  let origin = place;
  for (let round = 0; round < 40; round++) {
    const offset = mat3.apply(mat3.transpose(enuFromEcefRotation(origin)), position);
    origin = geodeticFromEcef(vec3.sub(ecefFromGeodetic(place), offset));
  }
  return origin;
}

function placeAt(cells: readonly string[], columns: readonly number[]): Geodetic {
  const [latitude, longitude, height] = numbersAt(cells, columns);
  if (Math.abs(latitude) > 90 || Math.abs(longitude) > 360) throw new RowFault(`${latitude}, ${longitude} is no place`);
  return { latitude: latitude * DEGREE, longitude: longitude * DEGREE, height };
}

export function readColumns(table: Table, columns: PoseColumns, findings: Findings): Trajectory {
  const [local, tied] = [new PoseCollector(table.path), new PoseCollector(table.path)];
  let localRows = 0;
  let headed: bigint | null = null;
  forEachRow(table, findings, ({ cells, line }) => {
    const time = timeOf(cells[columns.time], columns.unitsPerSecond);
    const rotation = columns.rotation && quaternionAt(cells, columns.rotation);
    const position = columns.position && vec3.at(numbersAt(cells, columns.position), 0);
    const isTied = !position || columns.place?.some((column) => cells[column]);
    const place = columns.place && isTied ? placeAt(cells, columns.place) : null;
    if (place && cells[columns.status ?? -1] !== "no_heading" && (headed === null || time < headed)) headed = time;
    if (place && position) {
      tied.world ??= new WorldFrame(originOf(place, position));
      const apart = vec3.distance(tied.world.fromGeodetic(place), position);
      if (!(apart <= AGREEMENT)) {
        throw new FleetposeError(
          "ambiguous-input",
          `${table.path}, line ${line}: the coordinates are ${apart.toFixed(2)} m from the latitude, longitude and ` +
            "height, so they are not east, north and up about one origin. Remove one of the two sets of columns.",
        );
      }
      tied.add(time, position, rotation);
    } else if (place) tied.addPlace(time, place, rotation);
    else if (position) {
      local.add(time, position, rotation);
      localRows++;
    }
  });
  if (!tied.world) return local.finish(findings);
  if (localRows > 0) {
    const text = `${table.path}: ${localRows} poses are not tied to the Earth as the others are, and are left out.`;
    findings.note("local-poses", text);
  }
  const trajectory = tied.finish(findings);
  return { ...trajectory, headingFrom: headed === null ? Infinity : seconds(headed - trajectory.epoch) };
}
