import { DEGREE, type Mat3, mat3, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import { placeText } from "./crs/area.ts";
import { type CoordinateSystem, unusable } from "./crs/coordinate-system.ts";
import { chooseDatumShift, type DatumChoice } from "./crs/datum-choice.ts";
import type { Shift } from "./crs/datum-shift.ts";
import { chooseGeoid, type GeoidChoice } from "./crs/geoid-choice.ts";
import { valuesAt } from "./crs/grid.ts";
import { shiftAlong } from "./crs/routes.ts";
import type { Setting } from "./crs/setting.ts";
import type { Geodetic } from "./wgs84.ts";
import { WorldFrame } from "./world-frame.ts";

/** Each round of the inverse squares its error over the Earth's radius, so these reach a micrometre from 100 km. */
const INVERSE_ROUNDS = 4;

/** Metres in the unit of a system's heights. With no vertical system, they take its unit of length. */
export function heightUnitOf({ vertical, unit }: CoordinateSystem): number {
  return vertical?.unit ?? unit;
}

/**
 * From places in the fixes' datum to a system's x and y, or its longitude and latitude in degrees. The third coordinate is
 * the height in its vertical system. With none, it is the height that came in, unless the system has three axes.
 */
export class Projection {
  readonly system: CoordinateSystem;
  readonly datumChoice: DatumChoice;
  readonly geoidChoice: GeoidChoice | null;
  readonly #toDatum: Shift;
  readonly #toGeoidDatum: Shift;

  constructor(system: CoordinateSystem, setting: Setting) {
    this.system = system;
    this.datumChoice = chooseDatumShift(system, setting);
    this.geoidChoice = chooseGeoid(system, setting);
    this.#toDatum = shiftAlong(this.datumChoice.route, system.datum, setting.year);
    this.#toGeoidDatum = shiftAlong(this.geoidChoice?.route ?? [], system.datum, setting.year);
  }

  fromGeodetic(place: Geodetic): Vec3 {
    const { map, unit, meridian, name } = this.system;
    const shifted = this.#toDatum(place);
    const z = this.#heightOf(place, shifted) / heightUnitOf(this.system);
    if (!map) return [so3.wrapAngle(shifted.longitude - meridian) / DEGREE, shifted.latitude / DEGREE, z];
    const [east, north] = map.project(shifted.latitude, shifted.longitude);
    if (!Number.isFinite(east + north)) throw unusable(name, `it does not reach ${placeText(place)}`, "Check the code");
    if (map.axes === "east north") return [east / unit, north / unit, z];
    return map.axes === "west south" ? [-east / unit, -north / unit, z] : [-north / unit, -east / unit, z];
  }

  /** The change of the coordinates for a metre east, north and up, as columns. */
  slopesAt(place: Geodetic): Mat3 {
    const local = new WorldFrame(place);
    const [x, y, z] = [0, 3, 6].map((row) => {
      const step = vec3.scale(vec3.at(mat3.IDENTITY, row), 0.5);
      return this.#between(this.fromGeodetic(local.toGeodetic(vec3.scale(step, -1))), local.toGeodetic(step));
    });
    return mat3.transpose(mat3.fromRows(x, y, z));
  }

  /** The inverse, by Newton's method from a place within 100 km. */
  toGeodetic(coordinates: Vec3, near: Geodetic): Geodetic {
    let place = near;
    for (let round = 0; round < INVERSE_ROUNDS; round++) {
      const step = mat3.apply(mat3.inverse(this.slopesAt(place)), this.#between(coordinates, place));
      place = new WorldFrame(place).toGeodetic(vec3.scale(step, -1));
    }
    return place;
  }

  /** Radians clockwise from the grid's north to a level direction, which is `heading` from true north. */
  gridHeading(place: Geodetic, heading: number): number {
    const { map } = this.system;
    if (!map) return heading;
    const [x, y] = mat3.apply(this.slopesAt(place), [Math.sin(heading), Math.cos(heading), 0]);
    if (map.axes === "east north") return Math.atan2(x, y);
    return map.axes === "west south" ? Math.atan2(-x, -y) : Math.atan2(-y, -x);
  }

  /** From some coordinates to those of a place, the short way round the date line. */
  #between(coordinates: Vec3, place: Geodetic): Vec3 {
    const [x, y, z] = vec3.sub(this.fromGeodetic(place), coordinates);
    return [this.system.map ? x : so3.wrapAngle(x * DEGREE) / DEGREE, y, z];
  }

  #heightOf(place: Geodetic, shifted: Geodetic): number {
    if (!this.geoidChoice) return this.system.hasHeights ? shifted.height : place.height;
    const onModel = this.#toGeoidDatum(place);
    return onModel.height - valuesAt(this.geoidChoice.grid, onModel)[0];
  }
}
