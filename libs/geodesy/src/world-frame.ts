import { type Mat3, mat3, type Vec3, vec3 } from "@fleetpose/geometry";
import {
  EARTH_RATE,
  ecefFromGeodetic,
  enuFromEcefRotation,
  type Geodetic,
  geodeticFromEcef,
  normalGravity,
} from "./wgs84.ts";

/**
 * A Cartesian frame fixed to the Earth, whose axes are east, north and up at its origin. It is exact at any distance:
 * away from the origin the ground falls below its plane, and the local axes and gravity turn against it.
 */
export class WorldFrame {
  readonly origin: Geodetic;
  /** The Earth's rotation in this frame, rad/s. */
  readonly earthRate: Vec3;
  readonly #originEcef: Vec3;
  readonly #worldFromEcef: Mat3;

  constructor(origin: Geodetic) {
    this.origin = { latitude: origin.latitude, longitude: origin.longitude, height: origin.height };
    this.#originEcef = ecefFromGeodetic(origin);
    this.#worldFromEcef = enuFromEcefRotation(origin);
    this.earthRate = mat3.apply(this.#worldFromEcef, [0, 0, EARTH_RATE]);
  }

  fromGeodetic(place: Geodetic): Vec3 {
    return mat3.apply(this.#worldFromEcef, vec3.sub(ecefFromGeodetic(place), this.#originEcef));
  }

  toGeodetic(position: Vec3): Geodetic {
    return geodeticFromEcef(vec3.add(this.#originEcef, mat3.apply(mat3.transpose(this.#worldFromEcef), position)));
  }

  /** Turns directions given as east, north and up at `place` into this frame. */
  worldFromLocal(place: Geodetic): Mat3 {
    return mat3.multiply(this.#worldFromEcef, mat3.transpose(enuFromEcefRotation(place)));
  }

  /** The acceleration of free fall at a position, in this frame. */
  gravityAt(position: Vec3): Vec3 {
    const place = this.toGeodetic(position);
    return mat3.apply(this.worldFromLocal(place), [0, 0, -normalGravity(place)]);
  }
}
