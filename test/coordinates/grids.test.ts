// Real grids, from Debian's proj-data, against pyproj. GDAL writes them again as GeoTIFF.
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { systemNamed } from "@fleetpose/formats/coordinates";
import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import { scratchFolder } from "../support/command.testing.ts";
import { describeWith, PROJ_GRIDS } from "../support/needs.testing.ts";
import { farthest, placeOf, proj, projectionAt } from "./proj.testing.ts";

const folder = scratchFolder();
const [BETA, EGM96] = ["BETA2007.gsb", "egm96_15.gtx"].map((name) => join(PROJ_GRIDS, name));
const own = (name: string) => join(folder, name);

function placesIn(west: number, south: number, east: number, north: number, count: number) {
  const between = (low: number, high: number) =>
    fc.noBias(fc.integer({ min: 1e4 * low, max: 1e4 * high })).map((n) => n / 1e4);
  return fc.sample(fc.tuple(between(west, east), between(south, north), between(0, 900)), { seed: 4, numRuns: count });
}

const GERMANY = placesIn(7.6, 48, 10.4, 54, 12);
const WORLD = [...placesIn(-180, -89, 180, 89, 150), [179.9, -17, 0], [-0.1, 51, 0], [86.9, 28, 8000]];
/** Left to choose, PROJ passes this grid over for its successor, which Debian lacks. */
const TO_LAMBERT_II =
  "+proj=pipeline +step +inv +proj=hgridshift +grids=ntf_r93.gsb +step +proj=lcc +lat_1=46.8 +lat_0=46.8 +lon_0=0 " +
  "+k_0=0.99987742 +x_0=600000 +y_0=2200000 +ellps=clrk80ign +pm=paris";
/** The system, the grid, the fixes' datum and its code or PROJ's pipeline, and places. */
const SHIFTS: [number, string, string, number | string, number[][]][] = [
  [31_467, "BETA2007.gsb", "WGS 84", 4326, GERMANY],
  [31_467, "BETA2007.gsb", "ETRS89", 4258, GERMANY],
  [27_572, "ntf_r93.gsb", "RGF93 v1", TO_LAMBERT_II, placesIn(0, 45, 5, 49, 5)],
  [27_200, "nzgd2kgrid0005.gsb", "NZGD2000", 4167, placesIn(175, -40, 176, -38, 5)],
];

async function through(crs: string, places: readonly number[][], options = {}) {
  const found = [];
  for (const place of places)
    found.push((await projectionAt(systemNamed(crs), place, options)).fromGeodetic(placeOf(place)));
  return found;
}

function changed(source: string, name: string, change: (bytes: Buffer) => Buffer | undefined) {
  const bytes = readFileSync(source);
  writeFileSync(own(name), change(bytes) ?? bytes);
  return own(name);
}

describeWith(["python", "grids"], "grids", () => {
  let [shifted, heights, byTiff] = [[], [], []];

  beforeAll(async () => {
    const packed = { compress: "deflate", tiled: true, blockxsize: 32, blockysize: 32, interleave: "band" };
    const offsets = [
      ["latitude_offset", "arc-second", {}],
      ["longitude_offset", "arc-second", { positive_value: "west" }],
    ];
    const shift = { TYPE: "HORIZONTAL_OFFSET", target_crs_epsg_code: 4258, AREA_OR_POINT: "Point" };
    const geoid = [{ TYPE: "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL" }, [["geoid_undulation", "metre", {}]]];
    const results = await proj(
      folder,
      ["use_grids", PROJ_GRIDS],
      [
        "as_geotiff",
        BETA,
        own("de_adv_BETA2007.tif"),
        { ...packed, crs: "EPSG:4314", dtype: "float32", predictor: 3 },
        shift,
        offsets,
      ],
      [
        "as_geotiff",
        BETA,
        own("strips.tif"),
        { crs: "EPSG:4314", dtype: "int32", compress: "lzw", predictor: 2 },
        { ...shift, AREA_OR_POINT: "Area" },
        offsets,
        1e-6,
      ],
      ["as_geotiff", BETA, own("velocity.tif"), { crs: "EPSG:4314", dtype: "float32" }, { TYPE: "VELOCITY" }, offsets],
      [
        "as_geotiff",
        EGM96,
        own("geoid.tif"),
        { crs: "EPSG:4326", dtype: "int16", nodata: -32_768, bigtiff: "yes" },
        ...geoid,
        0.004,
      ],
      ...SHIFTS.map(([code, , , source, places]) =>
        typeof source === "string" ? ["pipeline", source, places] : ["transform", source, code, places],
      ),
      ["transform", 4979, "EPSG:4326+5773", WORLD],
      ["pipeline", `+proj=vgridshift +grids=${own("geoid.tif")}`, GERMANY],
    );
    [shifted, [{ coordinates: heights }, { coordinates: byTiff }]] = [results.slice(5, -2), results.slice(-2)];
  });

  test.each(SHIFTS.map((row, i) => [...row, i]))(
    "EPSG:%d by %s from %s agrees with pyproj to 1 cm",
    async (code, file, datum, _, places, i) => {
      const byGrid = await through(`${code}`, places, { datum, grids: [join(PROJ_GRIDS, file)] });
      expect(farthest(byGrid, shifted[i].coordinates, [0, 1])).toBeLessThan(0.01);
      expect(farthest(byGrid, await through(`${code}`, places, { datum }))).toBeGreaterThan(0.3);
    },
  );

  test("EGM96 agrees with pyproj to 5 cm as built in, and to 1 mm from its GTX", async () => {
    expect(farthest(await through("4326+5773", WORLD), heights, [2])).toBeLessThan(0.05);
    const fromFile = await through("4326+5773", WORLD.slice(-20), { grids: [EGM96] });
    expect(farthest(fromFile, heights.slice(-20), [2])).toBeLessThan(0.001);
  });

  test("a shift reads the same from GeoTIFF, from big-endian NTv2, and under a name that the register does not know", async () => {
    copyFileSync(BETA, own("renamed.bin"));
    const bigEndian = changed(BETA, "big.gsb", (bytes) => {
      for (const record of [0, 1, 2, 21]) bytes.subarray(16 * record + 8, 16 * record + 12).reverse();
      for (const record of [7, 8, 9, 10, 15, 16, 17, 18, 19, 20])
        bytes.subarray(16 * record + 8, 16 * record + 16).reverse();
      bytes.subarray(352, -16).swap32();
      return bytes;
    });
    for (const grid of [own("de_adv_BETA2007.tif"), own("strips.tif"), own("renamed.bin"), bigEndian])
      expect(farthest(await through("31467", GERMANY, { grids: [grid] }), shifted[0].coordinates, [0, 1])).toBeLessThan(
        0.001,
      );
  });

  test("a geoid of one's own gives any heights, in their unit", async () => {
    const grids = [own("geoid.tif")];
    expect(farthest(await through("25832+7837", GERMANY, { grids }), byTiff, [2])).toBeLessThan(0.001);
    const inFeet = await through("25832+6360", GERMANY, { grids });
    expect(
      farthest(
        inFeet.map((point) => point.map((value) => (value * 1200) / 3937)),
        byTiff,
        [2],
      ),
    ).toBeLessThan(0.001);
  });

  test("the finer of two sub-grids counts where it has values", async () => {
    const nested = changed(BETA, "nested.gsb", (bytes) => {
      const [header, nodes] = [Buffer.from(bytes.subarray(176, 352)), Buffer.alloc(4 * 16)];
      // The parent's node at 50° N, 9° E, and 0.03″ further north.
      const node = 352 + 16 * (30 * 62 + 40);
      for (const [i, value] of [179_990, 180_010, -32_410, -32_390, 20, 20].entries())
        header.writeDoubleLE(value, 72 + 16 * i);
      header.writeInt32LE(4, 168);
      for (let at = 0; at < nodes.length; at += 16) {
        nodes.writeFloatLE(bytes.readFloatLE(node) + 0.03, at);
        nodes.writeFloatLE(bytes.readFloatLE(node + 4), at + 4);
      }
      bytes.writeInt32LE(2, 40);
      return Buffer.concat([bytes.subarray(0, -16), header, nodes]);
    });
    const places = [
      [9, 50, 0],
      [9.1, 50, 0],
    ];
    const [finer, plain] = [
      await through("31467", places, { grids: [nested] }),
      await through("31467", places, { grids: [BETA] }),
    ];
    expect([plain[0][1] - finer[0][1], plain[1][1] - finer[1][1]]).toEqual([
      expect.closeTo(0.03 * 30.9, 1),
      expect.closeTo(0, 3),
    ]);
  });

  test("a better grid is named, until it is given", async () => {
    const adviceFor = async (code: string, place: number[], options = {}) =>
      (await projectionAt(systemNamed(code), place, options)).datumChoice.betterGrid;
    expect(await adviceFor("27700", [-1.9, 52.5])).toBe(
      "uk_os_OSTN15_NTv2_OSGBtoETRS.tif from cdn.proj.org, stated to 1 m",
    );
    expect(await adviceFor("28992", [4.9, 52.4], { datum: "ETRS89" })).toMatch(/^nl_nsgi_rdtrans2018.tif/);
    expect(await adviceFor("31467", [9.2, 49.9])).toMatch(/^de_adv_BETA2007.tif/);
    expect(await adviceFor("31467", [11, 50.9], { grids: [BETA] })).toBe(null);
  });

  test("a file that is cut anywhere is refused by name, though the drive's part of it is whole", async () => {
    for (const source of [BETA, EGM96, own("de_adv_BETA2007.tif"), own("strips.tif"), own("geoid.tif")]) {
      const bytes = readFileSync(source);
      // NTv2 ends with a record that holds nothing.
      for (const length of [0, 9, 200, 700, bytes.length >> 1, bytes.length - 17]) {
        writeFileSync(own("cut.grid"), bytes.subarray(0, length));
        await expect(through("31467+5773", GERMANY, { grids: [own("cut.grid")] })).rejects.toThrow(
          length > 700 ? /cut\.grid is cut off/ : /cut\.grid (is cut off|cannot be used)/,
        );
      }
    }
  });

  test("a damaged header is refused by name or read, and never crashes", async () => {
    const sources = fc.constantFrom(BETA, own("de_adv_BETA2007.tif"), own("strips.tif"));
    const survives = fc.asyncProperty(sources, fc.nat(360), fc.nat(255), async (source, at, value) => {
      const grids = [changed(source, "damaged.grid", (bytes) => bytes.fill(value, at, at + 1))];
      const outcome = await through("31467", GERMANY.slice(0, 1), { grids }).catch((error) => error);
      if (outcome instanceof Error)
        expect(outcome).toMatchObject({ name: "FleetposeError", message: expect.stringContaining("damaged.grid") });
      else expect(farthest(outcome, shifted[0].coordinates.slice(0, 1), [0, 1])).toBeLessThan(15);
    });
    await fc.assert(survives, { seed: 5, numRuns: 120 });
  });

  test.each<[string, string[], RegExp]>([
    ["31467", [join(PROJ_GRIDS, "ntf_r93.gsb")], /ntf_r93.gsb does not cover the drive/],
    ["25832", [BETA], /BETA2007.gsb is no step on the way from WGS 84 to ETRS89/],
    ["25832", [EGM96], /is a geoid, and EPSG:25832 has no vertical system/],
    ["25832+7837", [EGM96], /egm96_15.gtx is for WGS 84 to EGM96 height \(1\), and does not give DHHN2016/],
    ["25832+7837", [], /Get de_bkg_gcg2016.tif from cdn.proj.org/],
    ["25832+5773", [EGM96, own("geoid.tif")], /is a second geoid/],
    ["31467", [own("velocity.tif")], /its TYPE is VELOCITY/],
    ["23032", [own("strips.tif")], /does not say that it shifts from or to ED50/],
    ["31467", [join(PROJ_GRIDS, "proj.ini")], /neither NTv2, GTX nor GeoTIFF/],
  ])("EPSG:%s with %j is refused", async (crs, grids, message) => {
    await expect(through(crs, [[10.5, 53, 0]], { grids })).rejects.toThrow(message);
  });

  test("values that are missing, or cannot be right, are refused", async () => {
    const hollow = changed(EGM96, "hollow.gtx", (bytes) => bytes.fill(Buffer.from([0xc2, 0xb1, 0xc7, 0x11]), 40));
    await expect(through("25832+7837", GERMANY, { grids: [hollow] })).rejects.toThrow(/hollow.gtx does not cover/);
    const level = changed(EGM96, "level.gtx", (bytes) => bytes.fill(0, 40));
    await expect(through("25832+7837", GERMANY, { grids: [level] })).rejects.toThrow(
      /level.gtx has 0.00 m at the drive/,
    );
    const blank = changed(BETA, "BETA2007.gsb", (bytes) => bytes.fill(0, 352));
    await expect(through("31467", GERMANY, { grids: [blank] })).rejects.toThrow(
      /puts the drive 1\d\d m from where DHDN/,
    );
  });
});
