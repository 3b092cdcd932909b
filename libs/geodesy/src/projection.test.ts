import { DEGREE, type Vec3, vec3 } from "@fleetpose/geometry";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Projection, utmCodeAt } from "./projection.ts";
import { projectAround } from "./projection-patch.ts";
import { WorldFrame } from "./world-frame.ts";

const place = (latitude: number, longitude: number) => ({
  latitude: latitude * DEGREE,
  longitude: longitude * DEGREE,
  height: 100,
});
const projection = (proj: string) => new Projection({ name: "a test's", wkt: "", proj });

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
  const [east, north, height] = projection("+proj=utm +zone=32 +datum=WGS84 +units=ft").fromGeodetic(place(0, 9));
  expect([east, north, height]).toEqual([500_000, 0, 100].map((metres) => expect.closeTo(metres / 0.3048, 4)));
});

test("the series about a centre stays within 0.1 mm of the projection, at any range", () => {
  const metres = fc.double({ min: -1500, max: 1500, noNaN: true });
  const utm = projection("+proj=utm +zone=32 +datum=WGS84");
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
  const degrees = projection("+proj=longlat +datum=WGS84");
  const projected = projectAround(
    degrees,
    new WorldFrame(place(0, 179.9995)),
    vec3.ZERO,
    Float32Array.of(-111.32, 0, 0, 111.32, 0, 0),
  );
  expect([projected[0], projected[3]]).toEqual([expect.closeTo(179.9985, 6), expect.closeTo(-179.9995, 6)]);
});
