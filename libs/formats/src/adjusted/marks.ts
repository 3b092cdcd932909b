// Tables of marked points. Each row was picked or surveyed with care, so a faulty one is an error and is never skipped.
import { FleetposeError } from "@fleetpose/errors";
import { type Vec3, vec3 } from "@fleetpose/geometry";
import { quote } from "../io/findings.ts";
import { openTable, parseNumber } from "../text/index.ts";

export const MAX_MARK_ROWS = 100_000;

export interface MarkRow {
  readonly line: number;
  readonly id: string;
  /** In the cloud's coordinates. Of a control point, NaN where it was not surveyed. */
  readonly position: Vec3;
  /** In the cloud's time base. NaN for a control point. */
  readonly time: number;
  /** Metres; null unless given. */
  readonly sigma: number | null;
  /** Which cloud, counted from 1; null unless given. */
  readonly cloud: number | null;
}

const NAMES = {
  id: /^(id|name|point|pointid|pointname|label)$/,
  x: /^(x|e|east|easting)$/,
  y: /^(y|n|north|northing)$/,
  z: /^(z|h|up|height|elevation)$/,
  time: /^(t|time|gpstime|timestamp)$/,
  sigma: /^(sigma|sd|std|accuracy)$/,
  cloud: /^(cloud|pass)$/,
};

type Name = keyof typeof NAMES;

function readRows(path: string, isControl: boolean): MarkRow[] {
  const table = openTable(path);
  const header = (table.header ?? []).map((name) => name.toLowerCase().replace(/[[(].*|[^a-z[(]/g, ""));
  const columnOf = (name: Name): number => header.findIndex((own) => NAMES[name].test(own));
  const needed: Name[] = isControl ? ["id", "x", "y", "z"] : ["id", "time", "x", "y", "z"];
  const missing = needed.filter((name) => columnOf(name) < 0);
  if (missing.length > 0) {
    const fault = table.header ? `has no column ${missing.join(", ")}` : "has no header, or no row below it";
    throw new FleetposeError("format-unknown", `${path} ${fault}. Start it with the line ${needed.join(",")}.`);
  }
  // The table takes a first row with few numbers, such as a height alone, for a part of its heading.
  const above = table.preamble.at(-1) ?? "";
  if (/\d[.,]\d/.test(above) && !/^\W*(#|%|\/\/)/.test(above)) {
    throw new FleetposeError(
      "ambiguous-input",
      `${path}: ${quote(above)} has too few numbers to be the first row. Put a full row first.`,
    );
  }
  const rows: MarkRow[] = [];
  for (const { line, cells } of table.rows()) {
    const refuse = (fault: string): never => {
      throw new FleetposeError("bad-record", `${path}, line ${line}: ${fault}. Correct the row, or remove it.`);
    };
    const number = (name: Name, isOptional: boolean): number | null => {
      const cell = cells[columnOf(name)] ?? "";
      if (cell === "") return isOptional ? null : refuse(`${name} is missing`);
      return Math.abs(parseNumber(cell)) < 1e12
        ? parseNumber(cell)
        : refuse(`${quote(cell)} in ${name} is not a number`);
    };
    const position = vec3.at(
      (["x", "y", "z"] as const).map((axis) => number(axis, isControl) ?? Number.NaN),
      0,
    );
    const [id, sigma] = [cells[columnOf("id")] || refuse("the id is missing"), number("sigma", true)];
    if (position.every(Number.isNaN) || Number.isNaN(position[0]) !== Number.isNaN(position[1]))
      refuse("it needs x and y, or z, or all three");
    if (sigma !== null && sigma <= 0) refuse("sigma must be above 0");
    const time = isControl ? Number.NaN : (number("time", false) as number);
    if (rows.push({ line, id, position, time, sigma, cloud: number("cloud", true) }) > MAX_MARK_ROWS) {
      throw new FleetposeError(
        "limit-exceeded",
        `${path} has more than ${MAX_MARK_ROWS} rows, which is the limit. Check that it is the right file.`,
      );
    }
  }
  return rows;
}

/** Where and when the clouds show marked points: id, time, x, y, z, and perhaps cloud and sigma. */
export function readTiePoints(path: string): MarkRow[] {
  return readRows(path, false);
}

/** Surveyed coordinates: id, x, y, z, and perhaps sigma. */
export function readControlPoints(path: string): MarkRow[] {
  return readRows(path, true);
}
