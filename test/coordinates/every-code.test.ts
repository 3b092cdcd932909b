// The whole register against pyproj.
import { FleetposeError } from "@fleetpose/errors";
import { systemOfCode } from "@fleetpose/geodesy/projection";
import { beforeAll, expect, test } from "vitest";
import { scratchFolder } from "../support/command.testing.ts";
import { describeWith } from "../support/needs.testing.ts";
import { placeOf, proj, projectionAt, YEAR } from "./proj.testing.ts";

const folder = scratchFolder();
const LAST_CODE = 32_767;

/** A place in an area, by its shares of the way from the south-west corner. */
function within([west, south, east, north]: number[], across: number, up: number) {
  const longitude = west + across * (east >= west ? east - west : east - west + 360);
  return [longitude > 180 ? longitude - 360 : longitude, south + up * (north - south), 120];
}

describeWith(["python"], "every EPSG code", () => {
  const refusals = new Map<number, string>();
  let [areas, results] = [{}, []];

  beforeAll(async () => {
    [areas] = await proj(folder, ["areas"]);
    const cases = [];
    for (let code = 1024; code <= LAST_CODE; code++) {
      try {
        const system = systemOfCode(code);
        // The second place shows an error that is nil at a projection's origin.
        const places = [within(areas[code] ?? [0, 0, 0, 0], 0.5, 0.5), within(areas[code] ?? [0, 0, 0, 0], 0.65, 0.8)];
        const projection = await projectionAt(system, places[0]);
        const legs = projection.datumChoice.route.map(({ transformation, isInverse }) => [
          transformation.id,
          isInverse,
        ]);
        cases.push({ code, legs, points: places.map((place) => [place, projection.fromGeodetic(placeOf(place))]) });
      } catch (error) {
        if (!(error instanceof FleetposeError)) throw error;
        refusals.set(code, error.message);
      }
    }
    [results] = await proj(folder, ["check_codes", cases, YEAR]);
  });

  test("that is accepted lies within 1 cm of the same operations in PROJ", () => {
    expect(results.length).toBeGreaterThan(5400);
    expect(results.filter(({ same }) => !(Math.max(...same) < 0.01))).toEqual([]);
  });

  test("and within twice the stated accuracy of PROJ's own choice, or 1 m", () => {
    expect(results.filter(({ chosen, accuracy }) => !(chosen <= Math.max(2 * accuracy, 1)))).toEqual([]);
  });

  test("that is refused has its reason, and none of the national grids is", () => {
    const reasons =
      /no transformation|needs a geoid|not supported|not in degrees|only heights|programs read differently/;
    expect([...refusals].filter(([code, text]) => code in areas && !reasons.test(text))).toEqual([]);
    expect([27_700, 31_467, 28_992, 31_370, 5683, 5514, 2053].filter((code) => refusals.has(code))).toEqual([]);
  });
});
