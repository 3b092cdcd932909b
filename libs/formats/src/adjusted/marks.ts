// Tables of marked points. Each row was picked or surveyed with care, so a faulty one is an error and is never skipped.
import { FleetposeError } from "@fleetpose/errors";
import { type Vec3, vec3 } from "@fleetpose/geometry";
import Papa from "papaparse";
import { quote } from "../io/findings.ts";
import { readText } from "../text/lines.ts";
import { parseNumber, respellNumber } from "../text/values.ts";

const MAX_MARK_ROWS = 100_000;
const MAX_BYTES = 1 << 25;

/** Metres, unless a row gives its own: of picking a point in a cloud, and of surveying one. */
export const [PICKED_SIGMA, SURVEYED_SIGMA] = [0.01, 0.005];

/** Lines that may stand above the header. */
const MOST_TITLES = 100;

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
  /** It is to be scored, and to move nothing. Only `readControl` looks for that. */
  readonly isCheck?: boolean;
}

const NAMES = {
  id: /^(id|name|point|pointid|pointname|label)$/,
  x: /^(x|e|east|easting)$/,
  y: /^(y|n|north|northing)$/,
  z: /^(z|h|up|height|elevation)$/,
  time: /^(t|time|gpstime|timestamp)$/,
  sigma: /^(sigma|sd|std|accuracy)$/,
  cloud: /^(cloud|pass)$/,
  use: /^(use|role|type|check)$/,
};

/** Rows that say where a cloud shows a point, rows that say where it was surveyed, or each as its time tells. */
type Kind = "seen" | "surveyed" | "either";

interface Row {
  readonly line: number;
  readonly cells: readonly string[];
}

type Name = keyof typeof NAMES;

function plain(name: string): string {
  return name.toLowerCase().replace(/[[(].*|[^a-z[(]/g, "");
}

/** A table takes leading rows with few numbers, such as a height alone, for titles. Here the header is found by name. */
function headedRows(path: string): { header: string[]; below: Row[] } {
  const lines = readText(path, MAX_BYTES).split("\n");
  const isHeader = (cells: readonly string[]): boolean =>
    [NAMES.x, NAMES.y].every((name) => cells.some((cell) => name.test(plain(cell))));
  for (const [index, text] of lines.slice(0, MOST_TITLES).entries()) {
    const delimiter = [";", "\t", ",", "|", " "].find((mark) => isHeader(text.split(mark)));
    if (!delimiter) continue;
    const split = (own: string): string[] =>
      (
        Papa.parse<string[]>(delimiter === " " ? own.trim().replace(/\s+/g, " ") : own.replace(/([,;|]) +"/g, '$1"'), {
          delimiter,
        }).data[0] ?? []
      ).map((cell) => cell.trim());
    const rows = lines
      .map((own, i) => ({
        line: i + 1,
        cells: i > index && own !== text && !/^\s*"?(#|%|\/\/)/.test(own) ? split(own) : [],
      }))
      .filter(({ cells }) => cells.some((cell) => /[^\p{Cc}]/u.test(cell)));
    return { header: split(text.replace(/^\s*[#%]\s*/, "")).map(plain), below: rows };
  }
  return { header: [], below: [] };
}

/** The mark that groups digits is the one that fewer cells end in. */
function groupingOf(rows: readonly Row[]): "." | "," {
  const endingIn = (mark: RegExp): number =>
    rows.flatMap(({ cells }) => cells).filter((cell) => mark.test(cell)).length;
  return endingIn(/\d,\d+(e.*)?$/i) > endingIn(/\d\.\d+(e.*)?$/i) ? "." : ",";
}

/** Null for a word that tells neither. A yes or a no answers the column's name. */
function isCheckIn(column: string, cell: string): boolean | null {
  if (/^(check ?(point)?|chk)$/i.test(cell)) return true;
  if (/^(control ?(point)?|gcp|)$/i.test(cell)) return false;
  const isYes = /^(yes|y|true|1|x)$/i.test(cell);
  if (!/^(use|check)$/.test(column) || !(isYes || /^(no|n|false|0)$/i.test(cell))) return null;
  return isYes === (column === "check");
}

function readRows(path: string, kind: Kind): MarkRow[] {
  const needed: Name[] = kind === "seen" ? ["id", "time", "x", "y", "z"] : ["id", "x", "y", "z"];
  const { header, below } = headedRows(path);
  const columnOf = (name: Name): number => header.findIndex((own) => NAMES[name].test(own));
  const missing = needed.filter((name) => columnOf(name) < 0);
  if (missing.length > 0) {
    throw new FleetposeError(
      "format-unknown",
      `${path} has no column ${missing.join(", ")}. Start it with the line ${needed.join(",")}.`,
    );
  }
  const grouping = groupingOf(below);
  const rows: MarkRow[] = [];
  for (const { line, cells } of below) {
    const refuse = (fault: string): never => {
      throw new FleetposeError("bad-record", `${path}, line ${line}: ${fault}. Correct the row, or remove it.`);
    };
    const number = (name: Name, isOptional: boolean): number | null => {
      const cell = respellNumber(cells[columnOf(name)] ?? "", grouping);
      if (cell === "") return isOptional ? null : refuse(`${name} is missing`);
      return Math.abs(parseNumber(cell)) < 1e12
        ? parseNumber(cell)
        : refuse(`${quote(cell)} in ${name} is not a number`);
    };
    const isControl = kind === "either" ? number("time", true) === null : kind === "surveyed";
    const use = kind === "either" ? (cells[columnOf("use")] ?? "") : "";
    const isCheck = isCheckIn(header[columnOf("use")], use) ?? refuse(`${quote(use)} is neither control nor check`);
    const position = vec3.at(
      (["x", "y", "z"] as const).map((axis) => number(axis, isControl) ?? Number.NaN),
      0,
    );
    const [id, sigma] = [cells[columnOf("id")] || refuse("the id is missing"), number("sigma", true)];
    if (position.every(Number.isNaN) || Number.isNaN(position[0]) !== Number.isNaN(position[1]))
      refuse("it needs x and y, or z, or all three");
    // Two ids in a legacy code page could read as one.
    if (id.includes("\ufffd")) refuse("the id is not in UTF-8 or UTF-16, in which the file must be saved");
    if (sigma !== null && sigma <= 0) refuse("sigma must be above 0");
    const time = isControl ? Number.NaN : (number("time", false) as number);
    const row = { line, id, position, time, sigma, cloud: number("cloud", true) };
    if (rows.push(kind === "either" ? { ...row, isCheck } : row) > MAX_MARK_ROWS) {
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
  return readRows(path, "seen");
}

/** Surveyed coordinates: id, x, y, z, and perhaps sigma. */
export function readControlPoints(path: string): MarkRow[] {
  return readRows(path, "surveyed");
}

/** Either table, or both in one: a row with no time is a surveyed point. A column `use` says control or check. */
export function readControl(path: string): MarkRow[] {
  return readRows(path, "either");
}
