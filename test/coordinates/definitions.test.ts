// Systems as other programs write them down, and fixes in other datums than WGS 84.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { systemNamed } from "@fleetpose/formats/coordinates";
import { accuracyOf, systemOfCode, systemOfWkt } from "@fleetpose/geodesy/projection";
import { beforeAll, describe, expect, test } from "vitest";
import { scratchFolder } from "../support/command.testing.ts";
import { describeWith } from "../support/needs.testing.ts";
import { farthest, placeOf, proj, projectionAt, YEAR } from "./proj.testing.ts";

const folder = scratchFolder();

/** Each with a place in its country. */
const NATIONAL: [code: number, longitude: number, latitude: number][] = [
  [27_700, -1.9, 52.5],
  [31_467, 9.2, 48.8],
  [28_992, 4.9, 52.4],
  [31_370, 4.4, 50.8],
  [5683, 8.7, 50.1],
  [5514, 14.4, 50.1],
  [5513, 16.6, 49.2],
  [2053, 28.1, -26.2],
  [2048, 18.5, -33.9],
  [3021, 18.1, 59.3],
  [3006, 12, 57.7],
  [25_832, 10, 53.5],
  [2154, 4.8, 45.8],
  [27_572, 2.4, 48.9],
  [2056, 8.5, 47.4],
  [21_781, 6.6, 46.5],
  [31_256, 16.4, 48.2],
  [23_700, 19, 47.5],
  [2180, 21, 52.2],
  [3844, 26.1, 44.4],
  [2100, 23.7, 38],
  [3003, 9.2, 45.5],
  [3763, -9.1, 38.7],
  [29_903, -6.3, 53.3],
  [3067, 24.9, 60.2],
  [2039, 34.8, 32.1],
  [2263, -73.9, 40.7],
  [3078, -83.1, 42.4],
  [3005, -123.1, 49.3],
  [6677, 139.7, 35.7],
  [7856, 151.2, -33.9],
  [27_200, 174.8, -41.3],
  [29_873, 114.9, 4.9],
  [3414, 103.8, 1.3],
  [3857, 2.4, 48.9],
];

/** The fixes' datum and its EPSG code, the system, and a place. */
const STATED: [string, number, number, number[]][] = [
  ["ETRS89", 4258, 28_992, [4.9, 52.4, 50]],
  ["EPSG:4258", 4258, 25_832, [9, 50, 200]],
  ["ITRF2014", 7912, 7931, [9, 50, 200]],
  ["ITRF2014", 7912, 7856, [151.2, -33.9, 40]],
  ["ITRF2014", 7912, 6319, [-105, 39.7, 1600]],
  ["GDA94", 4283, 7856, [151.2, -33.9, 40]],
  ["China Geodetic Coordinate System 2000", 4490, 4548, [116.4, 39.9, 50]],
];

describeWith(["python"], "against pyproj", () => {
  let [dialects, expected, stated, identified] = [[], [], [], []];
  const COMPOUND = ["25832+5773", "2263+6360", "6244+5773", "7405"];

  beforeAll(async () => {
    const ours = [...NATIONAL.map(([code]) => `${code}`), ...COMPOUND].map((name) => systemNamed(name).wkt);
    const results = await proj(
      folder,
      ...[...NATIONAL.map(([code]) => code), "EPSG:2263+6360"].map((code) => ["dialects", code]),
      ...NATIONAL.map(([code, ...place]) => ["transform", 4326, code, [[...place, 100]]]),
      ...STATED.map(([, source, target, place]) => ["transform", source, target, [place], YEAR]),
      ["identify", ours],
    );
    [dialects, expected, stated] = [NATIONAL.length + 1, NATIONAL.length, STATED.length].map((n) =>
      results.splice(0, n),
    );
    [identified] = results;
  });

  test.each(NATIONAL.map((row, i) => [...row, i]))(
    "EPSG:%d is the same by its code and as ESRI, WKT1 and WKT2 text, and where PROJ puts it",
    async (code, longitude, latitude, i) => {
      const place = [longitude, latitude, 100];
      const systems = [systemOfCode(code), ...dialects[i].map((text: string) => systemOfWkt("a.prj", text))];
      const found = [];
      for (const system of systems) found.push((await projectionAt(system, place)).fromGeodetic(placeOf(place)));
      expect(farthest(found, Array(5).fill(expected[i].coordinates[0]), [0, 1])).toBeLessThan(0.01);
      expect(accuracyOf((await projectionAt(systems[0], place)).datumChoice.route)).toBe(expected[i].accuracy);
    },
  );

  test("the text that we write is known by the code that was asked for", () => {
    expect(identified).toEqual([
      ...NATIONAL.map(([code]) => [code]),
      [25_832, 5773],
      [2263, 6360],
      [6244, 5773],
      [27_700, 5701],
    ]);
  });

  test("a vertical system is found in each dialect, with its unit", () => {
    const verticals = dialects.at(-1).map((text: string) => systemOfWkt("a.prj", text).vertical);
    expect(verticals).toEqual(
      Array(4).fill(expect.objectContaining({ datum: 5103, unit: expect.closeTo(1200 / 3937, 12) })),
    );
  });

  test.each(STATED.map((row, i) => [...row, i]))(
    "fixes in %s (%d) reach EPSG:%d as in PROJ, at the drive's epoch",
    async (datum, _, code, place, i) => {
      const system = systemOfCode(code);
      const found = (await projectionAt(system, place, { datum })).fromGeodetic(placeOf(place));
      const [wanted] = stated[i].coordinates;
      expect((system.map ? 1 : 111_320) * farthest([found], [wanted], [0, 1])).toBeLessThan(0.01);
      expect(found[2]).toBeCloseTo(system.hasHeights ? wanted[2] : place[2], 3);
    },
  );
});

describe("a definition of one's own", () => {
  const AMSTERDAM = [4.9, 52.4, 50];
  const RD_NEW = systemOfCode(28_992).wkt;
  const anonymous = RD_NEW.replace(/,AUTHORITY\[[^\]]*]/g, "").replaceAll("Amersfoort", "Site");
  const withShift = (wkt: string, values: string) =>
    wkt.replace(/(SPHEROID\[.*?])(],PRIMEM|,AUTHORITY\["EPSG","6289)/, `$1,TOWGS84[${values}]$2`);
  const at = async (wkt: string) => {
    const projection = await projectionAt(systemOfWkt("a.prj", wkt), AMSTERDAM);
    return { ...projection.datumChoice, xyz: projection.fromGeodetic(placeOf(AMSTERDAM)) };
  };
  const RIGHT = "565.4171,50.3319,465.5524,-0.398957,0.343988,-1.877402,4.0725";

  test("with an unknown datum needs TOWGS84, whose accuracy is then not stated", async () => {
    expect(() => systemOfWkt("a.prj", anonymous)).toThrow(/a.prj.*datum, "Site", is not known/);
    const [own, registered] = [await at(withShift(anonymous, RIGHT)), await at(RD_NEW)];
    expect(farthest([own.xyz], [registered.xyz])).toBeLessThan(0.001);
    expect([accuracyOf(own.route), accuracyOf(registered.route)]).toEqual([null, 1]);
  });

  test("as a BOUNDCRS gives the same", async () => {
    const values = RIGHT.split(",").map(Number);
    const names = [..."XYZ"]
      .map((axis) => `${axis}-axis translation`)
      .concat([..."XYZ"].map((axis) => `${axis}-axis rotation`));
    const parameters = names.map((name, i) => `PARAMETER["${name}",${i < 3 ? values[i] : -values[i]}]`);
    const bound = `BOUNDCRS[SOURCECRS[${anonymous}],TARGETCRS[GEOGCRS["WGS 84"]],ABRIDGEDTRANSFORMATION["own",METHOD["Coordinate Frame rotation"],${parameters},PARAMETER["Scale difference",1.0000040725]]]`;
    expect(farthest([(await at(bound)).xyz], [(await at(RD_NEW)).xyz])).toBeLessThan(0.001);
  });

  test("with a known datum keeps its TOWGS84, unless that is far from the register's", async () => {
    const registered = await at(RD_NEW);
    const near = await at(withShift(RD_NEW, RIGHT.replace("50.3319", "51.3319")));
    expect([farthest([near.xyz], [registered.xyz]), near.ownShiftError]).toEqual([expect.closeTo(1, 1), null]);
    // Microradians of the other convention, taken for arc-seconds.
    const wrong = await at(withShift(RD_NEW, "565.4171,50.3319,465.5524,1.9342,-1.6677,9.1019,4.0725"));
    expect([wrong.xyz, wrong.ownShiftError]).toEqual([registered.xyz, expect.closeTo(171, -1)]);
  });

  test("in Esri's way of turning the axes to the south is the registered one", async () => {
    const esri = systemOfCode(2053)
      .wkt.replace("_South_Orientated", "")
      .replace('factor",1', 'factor",-1')
      .replace(/,AXIS\[[^\]]*]/g, "");
    const place = [28.1, -26.2, 0];
    const [own, registered] = [systemOfWkt("a.prj", esri), systemOfCode(2053)].map((one) => projectionAt(one, place));
    expect((await own).fromGeodetic(placeOf(place))).toEqual((await registered).fromGeodetic(placeOf(place)));
  });

  test.each([
    [RD_NEW.slice(0, -30), /cut off|malformed/],
    [RD_NEW.replace("6377397.155", "6378137"), /ellipsoid is not that of its datum, Amersfoort/],
    [RD_NEW.replace("Oblique_Stereographic", "Robinson"), /Robinson, is not supported/],
    [RD_NEW.replace("scale_factor", "warp"), /parameter warp is not understood/],
    [RD_NEW.replace("155000", "155 000"), /lacks a number|malformed/],
    [RD_NEW.replace("0.9999079", "0,9999079"), /lacks a number/],
    ['LOCAL_CS["site",UNIT["metre",1]]', /neither projected nor geographic/],
    ["+proj=utm +zone=32", /neither an EPSG code nor a file/],
  ])("is refused with its fault: %#", (text, message) => {
    writeFileSync(join(folder, "own.prj"), text);
    expect(() => systemNamed(join(folder, "own.prj"))).toThrow(message);
  });

  test.each([
    ["5773", /heights alone/],
    ["25832+4326", /not a two-dimensional system and a vertical one/],
    ["4979+5773", /not a two-dimensional/],
    ["5555+5773", /has heights already/],
    ["25832+5715", /depths/],
  ])("EPSG:%s is refused", (name, message) => {
    expect(() => systemNamed(`EPSG:${name}`)).toThrow(message);
  });

  test("a datum that nothing ties to the fixes' is refused, and so is a drive outside a datum's area", async () => {
    await expect(projectionAt(systemOfCode(4548), [116.4, 39.9])).rejects.toThrow(
      /no transformation.*set datum in the rig/,
    );
    await expect(projectionAt(systemOfCode(27_700), [11, 48])).rejects.toThrow(
      /OSGB36, is known at 48.0000°, 11.0000°/,
    );
    await expect(projectionAt(systemOfCode(25_832), [9, 50], { datum: "ETRS98" })).rejects.toThrow(
      /"ETRS98" is not known/,
    );
  });
});
