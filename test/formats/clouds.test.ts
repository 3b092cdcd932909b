// The expected values are the formulas in test/fixtures/formats/make.py.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { decodeLasRecords, openLas, readCloud } from "@fleetpose/formats";
import { describe, expect, test } from "vitest";
import { fixture, folderMaker, range } from "./recordings.testing.ts";

const folder = folderMaker();
const cutShort = (name: string) => join(folder({ [name]: readFileSync(fixture(name)).subarray(0, -400) }), name);

describe.each(["ascii.pcd", "binary.pcd", "binary_compressed.pcd", "ascii.ply", "little.ply", "big.ply"])(
  "sweep-%s",
  (ending) => {
    test("gives its points, intensities and times", () => {
      const { positions, intensities = [], times = [] } = readCloud(fixture(`sweep-${ending}`));
      expect(Array.from(positions, (value) => value + 0)).toEqual(
        range(200).flatMap((i) => [5 + i / 8, 0 - i / 4, 1.5]),
      );
      expect([[...intensities], [...times]]).toEqual([range(200), range(200).map((i) => i * 500_000)]);
    });

    test("is named if it is cut off", () => {
      expect(() => readCloud(cutShort(`sweep-${ending}`))).toThrow(`sweep-${ending} is cut off`);
    });
  },
);

describe.each(["format1.las", "format6.las", "format3.laz", "format7.laz", "uneven.laz"])("%s", (name) => {
  test("gives its points and its variable-length records", async () => {
    const las = await openLas(fixture(name));
    const { positions, times = [] } = decodeLasRecords(Buffer.concat([...las.records()]), las.header);
    expect([...positions]).toEqual(
      range(300)
        .flatMap((i) => [500_000 + 0.003 * i, 5_000_000 - 0.001 * i, 0])
        .map((value) => expect.closeTo(value, 6)),
    );
    expect([...times]).toEqual(range(300).map((i) => 1000 + i / 1024));
    const record = las.variableRecords.find(({ userId }) => userId === "example");
    expect([record?.recordId, record?.description, record && las.dataOf(record).toString()]).toEqual([
      7,
      "a record",
      "kept",
    ]);
  });

  test("is named if it is cut off", async () => {
    await expect(openLas(cutShort(name))).rejects.toThrow(/is cut off/);
  });
});
