// Each text format, saved in another way, gives the clean file's result.
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { fixture, folderMaker, imuCsv, nmea, posFile, range, readDrive, T0 } from "./recordings.testing.ts";

const folder = folderMaker();

const ANY_TEXT: Record<string, (text: string) => string | Buffer> = {
  "a BOM": (text) => `\ufeff${text}`,
  "UTF-16": (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  "UTF-16, big-endian with no BOM": (text) => Buffer.from(text, "utf16le").swap16(),
  CRLF: (text) => text.replace(/\r?\n/g, "\r\n"),
  CR: (text) => text.replace(/\r?\n/g, "\r"),
  "no last line end": (text) => text.trimEnd(),
  "blank lines": (text) => text.replaceAll("\n", "\n\n"),
};

const ANY_DATA: typeof ANY_TEXT = {
  "upper case": (text) => text.toUpperCase(),
  "lower case": (text) => text.toLowerCase(),
  "a title in a legacy code page": (text) => Buffer.from(`Meßfahrt 3, 14.11.2023, 20 °C\n${text}`, "latin1"),
};

const ANY_CSV: typeof ANY_TEXT = {
  tabs: (text) => text.replaceAll(",", "\t"),
  blanks: (text) => text.replaceAll(",", "   "),
  "semicolons and decimal commas": (text) => `sep=;\n${text.replaceAll(",", ";").replaceAll(".", ",")}`,
  "quoted decimal commas": (text) => text.replace(/[^,\n]+/g, (cell) => `"${cell.replace(".", ",")}"`),
  "grouped digits": (text) => text.replace(/1700000000\.\d+/g, (cell) => `"1,700,000,000${cell.slice(10)}"`),
  "empty rows and columns": (text) => `,,\n${text.replaceAll("\n", ",,\n")},,,\n`,
};

const decimalCommas = { "decimal commas": (text: string) => text.replace(/(\d)\.(\d)/g, "$1,$2") };
const sentences = range(3).map(
  (t) =>
    nmea(`GPGGA,22132${t}.00,4800.0,N,01100.0,W,4,08,1.0,452.0,M,48.0,M,,`) + nmea(`GPZDA,22132${t}.00,14,11,2023,,`),
);

const FORMATS = [
  ["IMU CSV", "imu: {file: f}", "f", imuCsv(() => [-0.5, 0.25, 9.8, 0, 0, 0.001]), { ...ANY_DATA, ...ANY_CSV }],
  ["wheel CSV", "wheel: {file: f}", "f", `time,speed\n${T0}.1,1.5\n${T0}.2,-2.25\n`, { ...ANY_DATA, ...ANY_CSV }],
  [
    ".pos",
    "gnss: {file: f}",
    "f",
    posFile(3),
    { ...ANY_DATA, ...decimalCommas, semicolons: (text) => decimalCommas["decimal commas"](text).replaceAll(" ", ";") },
  ],
  ["NMEA", "gnss: {file: f}", "f", sentences.join(""), ANY_DATA],
  [
    "PCD",
    "lidar: {file: s}",
    `s/${T0}.0.pcd`,
    readFileSync(fixture("sweep-ascii.pcd"), "utf8"),
    { ...ANY_DATA, ...decimalCommas },
  ],
  [
    "PLY",
    "lidar: {file: s}",
    `s/${T0}.0.ply`,
    readFileSync(fixture("sweep-ascii.ply"), "utf8"),
    { ...ANY_DATA, ...decimalCommas },
  ],
  ["rig.yaml", "", "rig.yaml", "vehicle: van\nimu:\n  file: imu.csv\n  time_offset: 0.5\n", {}],
] as const;

describe.each(FORMATS)("%s", (_, rig, name, clean, ways) => {
  const read = async (contents: string | Buffer) =>
    (await readDrive(folder({ "rig.yaml": rig, "imu.csv": imuCsv(), [name]: contents }))).records;

  test.each(Object.entries({ ...ANY_TEXT, ...ways }))("with %s", async (_, save) => {
    const wanted = await read(clean);
    expect(wanted.length).toBeGreaterThan(2);
    expect(await read(save(clean))).toEqual(wanted);
  });
});

test("a date whose day may be first is refused, and its line named", async () => {
  const path = folder({
    "rig.yaml": "wheel: {file: f}",
    f: "time,speed\n01/02/2024 10:00:00.1,1\n01/02/2024 10:00:00.2,1\n",
  });
  await expect(readDrive(path)).rejects.toThrow(
    /line 2: column 1 holds "01\/02\/2024 10:00:00.1", not a time.*year first/,
  );
});
