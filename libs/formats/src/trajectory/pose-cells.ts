// The cells of a row of poses. A fault is thrown as a RowFault, and costs that row alone.
import { FleetposeError } from "@fleetpose/errors";
import { parseSeconds, SECOND } from "@fleetpose/geodesy";
import { type Quat, so3 } from "@fleetpose/geometry";
import { type Findings, quote } from "../io/findings.ts";
import { parseDateTime, parseNumber, type Row, type Table } from "../text/index.ts";

export class RowFault extends Error {}

/** Metres. Far beyond any map projection, and far below where squares overflow. */
const LARGEST_VALUE = 1e12;

export function numbersAt(cells: readonly string[], columns: readonly number[]): number[] {
  return columns.map((column) => {
    const value = parseNumber(cells[column]);
    if (Math.abs(value) <= LARGEST_VALUE) return value;
    if (!cells[column]) throw new RowFault(`column ${column + 1} is missing`);
    throw new RowFault(`${quote(cells[column])} in column ${column + 1} is not a usable number`);
  });
}

/** The columns are those of x, y, z and w. */
export function quaternionAt(cells: readonly string[], columns: readonly number[]): Quat {
  const [x, y, z, w] = numbersAt(cells, columns);
  const length = Math.hypot(x, y, z, w);
  if (Math.abs(length - 1) > 0.02) throw new RowFault(`the quaternion has length ${length.toPrecision(3)}, not 1`);
  return so3.normalize([x, y, z, w]);
}

/** A date, or a count of the unit that the column's name states. With none, Unix times tell theirs by their size. */
export function timeOf(cell: string = "", unitsPerSecond: bigint | null = null): bigint {
  const count = parseSeconds(cell);
  if (count === null) {
    const date = parseDateTime(cell);
    if (date === null) throw new RowFault(`${quote(cell)} is not a time`);
    return date;
  }
  return (
    count / (unitsPerSecond ?? [SECOND, 1_000_000n, 1000n].find((unit) => count > 10n ** 8n * SECOND * unit) ?? 1n)
  );
}

/** Gives `use` every row, with its ordinal. Faulty rows are reported, and a file made mostly of them is refused. */
export function forEachRow(table: Table, findings: Findings, use: (row: Row, ordinal: number) => void): void {
  let [count, faults, firstFault] = [0, 0, ""];
  for (const row of table.rows()) {
    try {
      use(row, count++);
    } catch (fault) {
      if (!(fault instanceof RowFault)) throw fault;
      const text = `${table.path}, line ${row.line}: ${row.ended ? fault.message : `it is cut off (${fault.message})`}.`;
      if (faults++ === 0) firstFault = text;
      findings.reject("bad-row", `${text} It is left out.`);
    }
  }
  if (faults <= count / 2) return;
  throw new FleetposeError(
    "bad-record",
    `${firstFault} ${faults} of its ${count} rows are faulty. Check the order of the columns, or name them in a header.`,
  );
}
