import { DEGREE, type Vec3, vec3 } from "@fleetpose/geometry";
import fc from "fast-check";
import { expect, test } from "vitest";
import { datumNamed, isMeantFor, systemOfCode, systemOfWkt, utmCodeAt } from "./crs/coordinate-system.ts";
import { type Grid, interpolating } from "./crs/grid.ts";
import { Projection } from "./projection.ts";
import { projectAround } from "./projection-patch.ts";
import { WorldFrame } from "./world-frame.ts";

const place = (latitude: number, longitude: number) => ({
  latitude: latitude * DEGREE,
  longitude: longitude * DEGREE,
  height: 100,
});
const FLAT: Grid = { path: "flat", kind: "geoid", at: () => [47] };
const projection = (system, at = place(48, 11), grids: Grid[] = []) =>
  new Projection(typeof system === "number" ? systemOfCode(system) : system, {
    datum: datumNamed("WGS 84"),
    place: at,
    year: 2025,
    grids,
    egm96: FLAT,
    datumCure: "",
  });

test.each([
  [48.4, 10.9, 32_632],
  [-33.9, 151.2, 32_756],
  [37.8, -122.4, 32_610],
  [0, 180, 32_601],
  [85, 0, 5041],
])("%d°, %d° lies in the zone EPSG:%d", (latitude, longitude, code) => {
  expect(utmCodeAt(place(latitude, longitude))).toBe(code);
});

test("a central meridian has the false easting, and a system in feet has its heights in feet", () => {
  const feet = systemOfCode(32_632)
    .wkt.replace('UNIT["metre",1,', 'UNIT["foot",0.3048,')
    .replace("500000", `${500_000 / 0.3048}`);
  const [east, north, height] = projection(systemOfWkt("feet", feet)).fromGeodetic(place(0, 9));
  expect([east, north, height]).toEqual([500_000, 0, 100].map((metres) => expect.closeTo(metres / 0.3048, 4)));
});

test("the series about a centre stays within 0.1 mm of the projection, at any range", () => {
  const metres = fc.double({ min: -1500, max: 1500, noNaN: true });
  const utm = projection(32_632);
  const agrees = fc.property(
    fc.integer({ min: -79, max: 83 }),
    fc.tuple(metres, metres, metres),
    (latitude, [x, y, z]) => {
      const [world, offsets] = [new WorldFrame(place(latitude, 11.5)), Float32Array.of(x / 4, y / 4, z / 10, x, y, z)];
      const centre: Vec3 = [20_000, -9000, 30];
      const projected = projectAround(utm, world, centre, offsets);
      for (const at of [0, 3]) {
        const exact = utm.fromGeodetic(world.toGeodetic(vec3.add(centre, vec3.at(offsets, at))));
        expect(vec3.distance(vec3.at(projected, at), exact)).toBeLessThan(1e-4);
      }
    },
  );
  fc.assert(agrees, { seed: 1, numRuns: 40 });
});

test("longitudes are right on both sides of the date line", () => {
  const degrees = projection(4326);
  const projected = projectAround(
    degrees,
    new WorldFrame(place(0, 179.9995)),
    vec3.ZERO,
    Float32Array.of(-111.32, 0, 0, 111.32, 0, 0),
  );
  expect([projected[0], projected[3]]).toEqual([expect.closeTo(179.9985, 6), expect.closeTo(-179.9995, 6)]);
});

test("a system's area may reach across the date line", () => {
  expect([178, -179, 10].map((longitude) => isMeantFor(systemOfCode(3460), place(-17, longitude)))).toEqual([
    true,
    true,
    false,
  ]);
});

test("a kink of a geoid is not smoothed over, and its edge refuses only the points beyond it", () => {
  const ridge = { south: 47.99, west: 10.99, northStep: 0.02, eastStep: 0.01, rows: 2, columns: 3 };
  const at = interpolating([{ ...ridge, bands: [Float32Array.of(47, 48, 47, 47, 48, 47)] }]);
  const heights = projection(systemOfCode(32_632, 7837), place(48, 11), [{ path: "ridge.gtx", kind: "geoid", at }]);
  const around = (longitude: number, ...offsets: number[]) =>
    projectAround(heights, new WorldFrame(place(48, longitude)), vec3.ZERO, Float32Array.from(offsets));
  // A hundredth of a degree is 746.3 m here.
  const [, , west, , , east] = around(11, -20, 0, 0, 20, 0, 0);
  expect([west, east]).toEqual(Array(2).fill(expect.closeTo(52 + 20 / 746.3, 3)));
  expect(around(11.0099, 5, 0, 0)[2]).toBeCloseTo(53, 2);
  expect(() => around(11.0099, 10, 0, 0)).toThrow(/ridge.gtx does not cover/);
});

test.each([
  [28_992, 52.1, 5.2],
  [2053, -26, 28.5],
  [5513, 50, 15],
  [2263, 40.7, -73.9],
  [4326, -17, 179.999],
])("the inverse of EPSG:%d finds a place again to 0.01 mm, from 20 km away", (code, latitude, longitude) => {
  const own = projection(code, place(latitude, longitude));
  const world = new WorldFrame(place(latitude, longitude));
  const metres = fc.double({ min: -15_000, max: 15_000, noNaN: true });
  const returns = fc.property(metres, metres, (east, north) => {
    const found = own.toGeodetic(own.fromGeodetic(world.toGeodetic([east, north, 9])), world.origin);
    expect(vec3.distance(world.fromGeodetic(found), [east, north, 9])).toBeLessThan(1e-5);
  });
  fc.assert(returns, { seed: 2, numRuns: 10 });
});

test.each([
  [32_632, 48, 11, 9],
  [2053, -26, 28, 29],
])("true north on the grid of EPSG:%d is off by the meridians' convergence", (code, latitude, longitude, centre) => {
  const at = place(latitude, longitude);
  const convergence = Math.atan(Math.tan((longitude - centre) * DEGREE) * Math.sin(at.latitude));
  expect(projection(code, at).gridHeading(at, 0)).toBeCloseTo(-convergence, 6);
});

test("a damaged definition is refused by name or read, and never crashes", () => {
  const texts = [28_992, 5514, 6244, 4937].map((code) => systemOfCode(code).wkt);
  const cuts = fc.tuple(
    fc.constantFrom(...texts),
    fc.nat(900),
    fc.nat(12),
    fc.constantFrom("", '"', "]", "[", ",", "-", "e9"),
  );
  const survives = fc.property(cuts, ([text, at, length, insert]) => {
    try {
      const damaged = systemOfWkt("a.prj", text.slice(0, at) + insert + text.slice(at + length));
      expect(projection(damaged, place(52, 5)).fromGeodetic(place(52, 5)).every(Number.isFinite)).toBe(true);
    } catch (error) {
      expect(error).toMatchObject({ name: "FleetposeError", message: expect.stringContaining("a.prj") });
    }
  });
  fc.assert(survives, { seed: 3, numRuns: 300 });
});
