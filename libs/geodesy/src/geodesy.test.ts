import { execFileSync } from "node:child_process";
import { DEGREE, vec3 } from "@fleetpose/geometry";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { describeWith } from "../../../test/support/needs.testing.ts";
import { PYTHON } from "../../../test/support/real-data.ts";
import { formatSeconds, fromGpsWeek, fromUtc, parseSeconds, SECOND, toUtc, unwrapNear } from "./time.ts";
import { ecefFromGeodetic, geodeticFromEcef, normalGravity } from "./wgs84.ts";
import { WorldFrame } from "./world-frame.ts";

const between = (min, max) => fc.double({ min, max, noNaN: true });
const place = fc.record({
  latitude: between(-Math.PI / 2, Math.PI / 2),
  longitude: between(-3.14, 3.14),
  height: between(-500, 9000),
});
const instant = (text) => BigInt(Date.parse(text)) * 1_000_000n;

describe("places", () => {
  test("come back from ECEF to a micrometre, at the poles too", () => {
    fc.assert(
      fc.property(
        place,
        (one) => vec3.distance(ecefFromGeodetic(geodeticFromEcef(ecefFromGeodetic(one))), ecefFromGeodetic(one)) < 1e-6,
      ),
      { seed: 1 },
    );
  });

  test("10 km from the origin the ground has dropped 7.8 m and gravity has turned 0.09°", () => {
    const world = new WorldFrame({ latitude: 48 * DEGREE, longitude: 11 * DEGREE, height: 0 });
    const far = world.fromGeodetic({ ...world.toGeodetic([10_000, 0, 0]), height: 0 });
    const gravity = world.gravityAt(far);
    expect(far[2]).toBeCloseTo(-7.8, 1);
    expect(Math.atan2(-gravity[0], -gravity[2]) / DEGREE).toBeCloseTo(0.09, 2);
  });

  test("normal gravity has WGS84's values at the equator and the pole", () => {
    expect(normalGravity({ latitude: 0, longitude: 0, height: 0 })).toBeCloseTo(9.7803253359, 8);
    expect(normalGravity({ latitude: Math.PI / 2, longitude: 0, height: 0 })).toBeCloseTo(9.8321849378, 8);
  });
});

describeWith(["python"], "the world frame", () => {
  test("equals PROJ's topocentric frame", () => {
    const script = `from pyproj import Transformer as T
print(*T.from_pipeline("+proj=pipeline +step +proj=cart +ellps=WGS84 +step +proj=topocentric +ellps=WGS84 +lat_0=-33.9 +lon_0=151.2 +h_0=40").transform(152.4, -32.7, 900))`;
    const expected = execFileSync(PYTHON, ["-c", script], { encoding: "utf8" }).split(" ").map(Number);
    const world = new WorldFrame({ latitude: -33.9 * DEGREE, longitude: 151.2 * DEGREE, height: 40 });
    expect(
      vec3.distance(world.fromGeodetic({ latitude: -32.7 * DEGREE, longitude: 152.4 * DEGREE, height: 900 }), expected),
    ).toBeLessThan(1e-6);
  });
});

describe("time scales", () => {
  test("GPS week 1316, second 518400 is 13 s before 2 April 2005 in UTC", () => {
    expect(toUtc(fromGpsWeek(1316, 518_400), "gps")).toBe(instant("2005-04-01T23:59:47Z"));
  });

  test("GPS gains a second on UTC at the start of 2017, and TAI is 19 s further", () => {
    const leap = instant("2017-01-01T00:00:00Z");
    expect([fromUtc(leap - 1n, "gps") - leap, fromUtc(leap, "gps") - leap, fromUtc(leap, "tai") - leap]).toEqual([
      17n * SECOND - 1n,
      18n * SECOND,
      37n * SECOND,
    ]);
  });

  test("an instant survives each scale and its decimal text", () => {
    fc.assert(
      fc.property(fc.bigInt(4n * 10n ** 17n, 3n * 10n ** 18n), fc.constantFrom("gps", "tai"), (utc, scale) => {
        expect(toUtc(fromUtc(utc, scale), scale)).toBe(utc);
        expect(parseSeconds(formatSeconds(utc))).toBe(utc);
      }),
      { seed: 1 },
    );
  });

  test("a second of the day just after midnight goes to the next day", () => {
    expect(unwrapNear(2n * SECOND, 86_400n * SECOND, instant("2025-03-01T23:59:58Z"))).toBe(
      instant("2025-03-02T00:00:02Z"),
    );
  });

  test.each(["", "abc", "1e400", "0x10", "1.2.3"])("%j is no number of seconds", (text) => {
    expect(parseSeconds(text)).toBeNull();
  });
});
