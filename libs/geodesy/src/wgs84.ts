import { type Mat3, mat3, type Vec3 } from "@fleetpose/geometry";

/** A place on WGS84: radians, and metres above the ellipsoid. */
export interface Geodetic {
  readonly latitude: number;
  readonly longitude: number;
  readonly height: number;
}

const SEMI_MAJOR_AXIS = 6378137;
const FLATTENING = 1 / 298.257223563;
const ECCENTRICITY_SQUARED = FLATTENING * (2 - FLATTENING);

/** rad/s */
export const EARTH_RATE = 7.292115e-5;

/** The unit "g", in m/s². */
export const STANDARD_GRAVITY = 9.80665;

/** Of an ellipsoid. */
export interface Shape {
  readonly semiMajor: number;
  readonly eccentricitySquared: number;
}

const WGS84: Shape = { semiMajor: SEMI_MAJOR_AXIS, eccentricitySquared: ECCENTRICITY_SQUARED };

function primeVerticalRadius(sinLatitude: number, shape: Shape): number {
  return shape.semiMajor / Math.sqrt(1 - shape.eccentricitySquared * sinLatitude * sinLatitude);
}

export function ecefFromGeodetic({ latitude, longitude, height }: Geodetic, shape: Shape = WGS84): Vec3 {
  const sin = Math.sin(latitude);
  const radius = primeVerticalRadius(sin, shape);
  const fromAxis = (radius + height) * Math.cos(latitude);
  const z = (radius * (1 - shape.eccentricitySquared) + height) * sin;
  return [fromAxis * Math.cos(longitude), fromAxis * Math.sin(longitude), z];
}

export function geodeticFromEcef([x, y, z]: Vec3, shape: Shape = WGS84): Geodetic {
  const fromAxis = Math.sqrt(x * x + y * y);
  // The start is exact on the ellipsoid, and each round gains a factor of 150.
  let latitude = Math.atan2(z, fromAxis * (1 - shape.eccentricitySquared));
  for (let round = 0; round < 4; round++) {
    const sin = Math.sin(latitude);
    latitude = Math.atan2(z + shape.eccentricitySquared * primeVerticalRadius(sin, shape) * sin, fromAxis);
  }
  const sin = Math.sin(latitude);
  const height = fromAxis * Math.cos(latitude) + z * sin - shape.semiMajor ** 2 / primeVerticalRadius(sin, shape);
  return { latitude, longitude: Math.atan2(y, x), height };
}

/** Turns ECEF directions into east, north and up at a place. */
export function enuFromEcefRotation({ latitude, longitude }: Geodetic): Mat3 {
  const [sinLat, cosLat] = [Math.sin(latitude), Math.cos(latitude)];
  const [sinLon, cosLon] = [Math.sin(longitude), Math.cos(longitude)];
  return mat3.fromRows(
    [-sinLon, cosLon, 0],
    [-sinLat * cosLon, -sinLat * sinLon, cosLat],
    [cosLat * cosLon, cosLat * sinLon, sinLat],
  );
}

/** Normal gravity in m/s², centrifugal part included: Somigliana's formula with the free-air correction. */
export function normalGravity({ latitude, height }: Geodetic): number {
  const sinSquared = Math.sin(latitude) ** 2;
  const surface =
    (9.7803253359 * (1 + 0.00193185265241 * sinSquared)) / Math.sqrt(1 - ECCENTRICITY_SQUARED * sinSquared);
  const relative = height / SEMI_MAJOR_AXIS;
  const slope = 2 * (1 + FLATTENING + 0.00344978650684 - 2 * FLATTENING * sinSquared);
  return surface * (1 - slope * relative + 3 * relative * relative);
}
