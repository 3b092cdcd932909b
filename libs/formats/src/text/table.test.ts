import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { afterAll, expect, test } from "vitest";
import { splitLines } from "./lines.ts";
import { openTable } from "./table.ts";
import { isNumber, parseNumber } from "./values.ts";

const folder = mkdtempSync(join(tmpdir(), "fleetpose-"));
afterAll(() => rmSync(folder, { recursive: true }));

function read(text: string) {
  writeFileSync(join(folder, "table"), text);
  const table = openTable(join(folder, "table"));
  return { header: table.header, rows: [...table.rows()].map(({ cells }) => cells.map(Number)) };
}

test("a cell is the very number that Number() makes of it, or else NaN", () => {
  const cells = fc.oneof(fc.stringMatching(/^-?\d{0,9}\.?\d{0,9}$/), fc.stringMatching(/^[-+.e0-9x ]{0,6}$/));
  const expected = (cell) => (isNumber(cell) && Number.isFinite(Number(cell)) ? Number(cell) : Number.NaN);
  fc.assert(
    fc.property(cells, (cell) => Object.is(parseNumber(cell), expected(cell))),
    { seed: 1, numRuns: 3000 },
  );
});

test("lines do not depend on where the pieces of a file end", () => {
  const lines = fc.array(fc.stringMatching(/^[a-z0-9°€]{1,9}$/), { minLength: 1 });
  const property = fc.property(
    lines,
    fc.constantFrom("\n", "\r\n", "\r"),
    fc.constantFrom("utf8", "utf16le"),
    fc.integer({ min: 2, max: 9 }),
    (texts, end, encoding, size) => {
      const bytes = Buffer.from(`\ufeff${texts.join(end)}`, encoding);
      const pieces = Array.from({ length: Math.ceil(bytes.length / size) }, (_, i) =>
        bytes.subarray(i * size, (i + 1) * size),
      );
      expect([...splitLines(pieces, "")].map(({ text }) => text)).toEqual(texts);
    },
  );
  fc.assert(property, { seed: 1 });
});

test("numbers come back under any separator and decimal mark", () => {
  const number = fc.integer({ min: -1e9, max: 1e9 }).map((thousandths) => thousandths / 1000);
  const dialect = fc.constantFrom(
    [",", "."],
    [";", ","],
    [";", "."],
    ["\t", ","],
    ["\t", "."],
    [" ", "."],
    [" ", ","],
    [", ", "."],
  );
  const property = fc.property(
    fc.array(fc.tuple(number, number, number), { minLength: 1 }),
    dialect,
    (rows, [separator, mark]) => {
      const lines = [["a", "b", "c"], ...rows.map((row) => row.map((value) => String(value).replace(".", mark)))];
      expect(read(lines.map((cells) => cells.join(separator)).join("\n"))).toEqual({ header: ["a", "b", "c"], rows });
    },
  );
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test.each([
  ["alone", "a;b\n1;2,125\n", [1, 2.125]],
  ["beside a decimal point", "a;b\n1.5;2,125\n", [1.5, 2.125]],
  ["beside grouped digits", "a;b\n1,000.5;2,125\n", [1000.5, 2125]],
  ["as a point beside digits grouped by points", "a;b\n1.000,5;2.125\n", [1000.5, 2125]],
  ["as a point beside a decimal comma", "a;b\n1,5;2.125\n", [1.5, 2.125]],
])("one mark before three digits, %s", (_, text, row) => {
  expect(read(text).rows).toEqual([row]);
});

test.each(["1,n/a", "#DIV/0!,1"])("a first row of %s is neither a header nor a title", (row) => {
  const { header, rows } = read(`time,speed\n${row}\n2,2\n3,3\n`);
  expect([header, rows.length]).toEqual([["time", "speed"], 3]);
});

test("an endless line is refused", () => {
  expect(() => read("1".repeat(3 << 20))).toThrow(/line 1: the line has more than/);
});
