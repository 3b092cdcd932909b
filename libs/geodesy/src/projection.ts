import { FleetposeError, messageOf } from "@fleetpose/errors";
import { DEGREE, type Vec3 } from "@fleetpose/geometry";
import proj4, { type Converter } from "proj4";
import type { Geodetic } from "./wgs84.ts";

/** A horizontal coordinate reference system. */
export interface CoordinateSystem {
  /** For people, such as "EPSG:32632". */
  readonly name: string;
  /** OGC well-known text. */
  readonly wkt: string;
  /** The same as a PROJ string, which is used in its place if given. */
  readonly proj?: string;
}

/** The EPSG code of the WGS84 UTM zone of a place, or near a pole that of the polar stereographic grid. */
export function utmCodeAt({ latitude, longitude }: Geodetic): number {
  if (latitude > 84 * DEGREE) return 5041;
  if (latitude < -80 * DEGREE) return 5042;
  const zone = (((Math.floor(longitude / DEGREE / 6) + 30) % 60) + 60) % 60;
  return (latitude < 0 ? 32_701 : 32_601) + zone;
}

function refusal(name: string, fault: string, cause?: unknown): FleetposeError {
  return new FleetposeError(
    "usage",
    `The coordinate system ${name} cannot be used: ${fault}. Name a projected or geographic one that needs no grid file.`,
    { cause },
  );
}

function parse({ name, wkt, proj }: CoordinateSystem): InstanceType<typeof proj4.Proj> {
  if (/^\s*(COMPD_CS|COMPOUNDCRS|VERT_CS|VERTCRS)\b/i.test(wkt))
    throw refusal(name, "it has a vertical datum, and heights here are ellipsoidal");
  if (/^\s*GEOCCS\b/i.test(wkt) || /\bCS\[Cartesian,\s*3/i.test(wkt)) throw refusal(name, "it is geocentric");
  if (/nadgrids=(?!@null)/.test(proj ?? wkt) || /PROJ4_GRIDS|PARAMETERFILE/.test(proj ?? wkt))
    throw refusal(name, "its datum is reached through a grid file");
  try {
    return new proj4.Proj(proj ?? wkt);
  } catch (cause) {
    throw refusal(name, `its definition is not understood (${messageOf(cause).slice(0, 80)})`, cause);
  }
}

/**
 * From WGS84 to a system's easting and northing, or its longitude and latitude in degrees. The third coordinate is the
 * height above the WGS84 ellipsoid, in the system's unit of length.
 */
export class Projection {
  readonly system: CoordinateSystem;
  readonly isGeographic: boolean;
  /** Metres in the unit of length. */
  readonly unit: number;
  readonly #converter: Converter;

  constructor(system: CoordinateSystem) {
    const parsed = parse(system);
    const { projName, to_meter } = parsed as { projName?: string; to_meter?: number };
    this.system = system;
    this.isGeographic = projName === "longlat";
    this.unit = this.isGeographic ? 1 : (to_meter ?? 1);
    this.#converter = proj4(new proj4.Proj("EPSG:4326"), parsed);
  }

  fromGeodetic({ latitude, longitude, height }: Geodetic): Vec3 {
    const [x, y] = this.#converter.forward([longitude / DEGREE, latitude / DEGREE, height]);
    if (Number.isFinite(x + y)) return [x, y, height / this.unit];
    throw refusal(
      this.system.name,
      `it does not reach ${(latitude / DEGREE).toFixed(3)}°, ${(longitude / DEGREE).toFixed(3)}°`,
    );
  }
}
