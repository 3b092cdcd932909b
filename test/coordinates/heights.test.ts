// Receivers whose heights are above the geoid.
import { join } from "node:path";
import { readTrajectory } from "@fleetpose/formats";
import { expect, test } from "vitest";
import { folderMaker, readDrive } from "../formats/recordings.testing.ts";

const folderWith = folderMaker();
/** Metres: EGM96 at its node of 48° N, 11° E, in NGA's table as Debian's egm96_15.gtx has it. */
const GEOID = 45.956;

function sentence(body: string) {
  const sum = [...Buffer.from(body)].reduce((all, byte) => all ^ byte);
  return `$${body}*${sum.toString(16).toUpperCase().padStart(2, "0")}\r\n`;
}

const nmea = (separation: string) =>
  sentence("GPZDA,221320,14,11,2023,00,00") +
  sentence(`GPGGA,221320,4800.000,N,01100.000,E,4,08,0.9,500.0,M,${separation},M,,`);
const pos = (heights: string) =>
  `${heights && `% (lat/lon/height=WGS84/${heights},Q=1:fix)\n`}%  UTC latitude(deg) longitude(deg) height(m) Q ns\n2023/11/14 22:13:20.000 48.0 11.0 500.0 1 9\n`;

test.each([
  ["NMEA with no separation", nmea(""), "", GEOID, true],
  ["the same, said to be ellipsoidal", nmea(""), "ellipsoid", 0, false],
  ["NMEA with a separation of zero", nmea("0.0"), "", 0, false],
  ["the same, said to be above the geoid", nmea("0.0"), "geoid", GEOID, false],
  ["NMEA with a separation, whatever the rig says", nmea("46.9"), "geoid", 46.9, false],
  ["a .pos with geodetic heights", pos("geodetic"), "", GEOID, true],
  ["a .pos with ellipsoidal heights, whatever the rig says", pos("ellipsoidal"), "geoid", 0, false],
  ["a .pos that does not say, said to be above the geoid", pos(""), "geoid", GEOID, false],
])("%s gets its height above the ellipsoid", async (_, log, heights, added, isWarned) => {
  const name = log.startsWith("$") ? "log.nmea" : "log.pos";
  const rig = `gnss: { file: ${name}${heights && `, heights: ${heights}`} }\n`;
  const { gnss, codes } = await readDrive(folderWith({ [name]: log, "rig.yaml": rig }));
  expect(gnss[0].solution.position.height).toBeCloseTo(500 + added, 2);
  expect(codes.includes("height-above-geoid")).toBe(isWarned);
});

test("a reference is converted as the fixes are, and a trajectory that is to be written back is not", async () => {
  const [path, findings] = [join(folderWith({ "a.pos": pos("geodetic") }), "a.pos"), { note() {}, reject() {} }];
  const read = async (keepsHeights: boolean) => (await readTrajectory(path, findings, keepsHeights)).origin?.height;
  expect([await read(false), await read(true)]).toEqual([expect.closeTo(500 + GEOID, 2), 500]);
});
