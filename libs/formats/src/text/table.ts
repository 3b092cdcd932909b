import Papa from "papaparse";
import { readPieces } from "../io/input-file.ts";
import { type Line, readLines, splitLines } from "./lines.ts";
import { groupingOf, isNumber, type Mark, parseDateTime, respellNumber } from "./values.ts";

export interface Row {
  readonly line: number;
  /** Trimmed and unquoted, with numbers spelled plainly. Empty cells at the end are dropped. */
  readonly cells: string[];
  /** False for a last row with no line end, which may have been cut off. */
  readonly ended: boolean;
}

/** Rows of numbers, as any program or spreadsheet may have saved them. */
export interface Table {
  readonly path: string;
  /** The columns' names as written, from the line above the rows (which may be a comment). Null if there is none. */
  readonly header: string[] | null;
  /** A row of units between the header and the rows. */
  readonly units: string[] | null;
  /** All lines before the first row. */
  readonly preamble: string[];
  /** Null if the file has no row of numbers. */
  readonly first: Row | null;
  /** Streams the rows, without blank lines, comments and repeats of the header. May be called again. */
  rows(): Generator<Row>;
  /** The last rows, with no line numbers to speak of. */
  tail(): Row[];
}

interface Dialect {
  /** A space stands for any run of blanks. */
  readonly separator: string;
  readonly grouping: Mark | null;
}

/** Lines that are looked at to find the dialect and the first row. */
const SAMPLE_LINES = 400;
const TAIL_BYTES = 1 << 13;
/** A spreadsheet's #DIV/0! or #N/A is a cell, and no comment. */
const COMMENT = /^\s*"?(#(?!DIV\/0!|N\/A|VALUE!|REF!|NUM!|NAME\?)|%|\/\/)+\s*/;
const BLANK = /^[\s,;|"\p{Cc}]*$/u;
const NEEDS_RESPELLING = /[,'’−]|\d\s\d/;
/** Most rows are so, and need nothing but splitting. */
const BARE_CSV = /^[\d.,-]*\d$/;

function splitCells(text: string, separator: string): string[] {
  let cells: string[];
  if (separator === " ") cells = text.replaceAll('"', "").trim().split(/\s+/);
  else if (!text.includes('"')) cells = text.split(separator);
  else cells = Papa.parse<string[]>(text.replace(/([,;|]) +"/g, '$1"'), { delimiter: separator }).data[0] ?? [];
  for (let i = 0; i < cells.length; i++) cells[i] = cells[i].trim();
  while (cells.at(-1) === "") cells.pop();
  return cells;
}

function toCells(text: string, { separator, grouping }: Dialect): string[] {
  if (separator === "," && grouping !== "." && BARE_CSV.test(text)) return text.split(",");
  const cells = splitCells(text, separator);
  const isPlain = grouping !== "." && !(separator === "," ? /["'’−]|\d\s\d/ : NEEDS_RESPELLING).test(text);
  return isPlain ? cells : cells.map((cell) => respellNumber(cell, grouping));
}

function isValue(cell: string): boolean {
  return isNumber(respellNumber(cell)) || parseDateTime(cell) !== null;
}

/** The separator that leaves the largest share of cells as values; between equals, the one that gives more cells. */
function findSeparator(lines: readonly string[]): string {
  if (lines.filter((line) => line.includes(";")).length > lines.length / 2) return ";";
  const trials = ["\t", ",", "|", " "].map((separator) => {
    const cells = lines.flatMap((line) => splitCells(line, separator)).filter((cell) => cell !== "");
    const values = cells.filter(isValue).length;
    return { separator, values, share: values / Math.max(cells.length, 1) };
  });
  return trials.sort((a, b) => b.share - a.share || b.values - a.values)[0].separator;
}

function findDialect(sample: readonly Line[]): Dialect {
  const texts = sample.map(({ text }) => text).filter((text) => !COMMENT.test(text) && text.length < 4096);
  const numeric = texts.filter((text) => /^[\s,;"]*[+\-−]?[\d.]/.test(text));
  const lines = (numeric.length > texts.length / 2 ? numeric : texts).slice(-40);
  let separator = findSeparator(lines);
  // "12,5" under a header of one name is one number.
  const above = texts[texts.indexOf(numeric[0]) - 1];
  if (separator === "," && /^\w+$/.test(above ?? "") && lines.every((line) => /^\d+(,\d+)?$/.test(line)))
    separator = ";";
  const cells = lines.flatMap((line) => splitCells(line, separator));
  const grouping = cells.map(groupingOf).find((mark) => mark) ?? null;
  const isDecimalToo = cells.some(
    (cell) =>
      grouping && respellNumber(cell, grouping) === respellNumber(cell) && !groupingOf(cell) && cell.includes(grouping),
  );
  return { separator, grouping: isDecimalToo ? null : grouping };
}

/** The first line that has about as many values as the rows further down. A title may hold a number or two. */
function findFirstRow(rows: readonly Row[]): Row | null {
  const counts = rows.map(({ cells }) => cells.filter(isValue).length);
  const sorted = counts.filter((count) => count > 0).sort((a, b) => a - b);
  const usual = sorted[sorted.length >> 1];
  let first = counts.findIndex((count) => count > usual / 2);
  // A row with a faulty cell is still a row, and must be reported as one.
  while (first > 0 && counts[first - 1] >= usual / 2 && rows[first - 1].cells.length <= rows[first].cells.length)
    first--;
  return rows[first] ?? null;
}

function findHeader(above: readonly Line[], first: Row, dialect: Dialect): Pick<Table, "header" | "units"> {
  const candidates = above
    .slice(-8)
    .map(({ text }) => {
      const names = text.replace(COMMENT, (mark) => (mark.includes('"') ? '"' : ""));
      // Between blanks, a unit in brackets belongs to the name before it.
      return splitCells(dialect.separator === " " ? names.replace(/ (?=[[(])/g, "") : names, dialect.separator);
    })
    .filter((cells) => cells.length >= first.cells.length && cells.some((cell) => /\p{L}/u.test(cell)));
  const last = candidates.at(-1) ?? null;
  const isUnit = (cell: string): boolean => /^[[(]?(|-|[mnuµ]?s|sec|m?g|m|deg|rad|dps|mph|\S+\/\S+)[\])]?$/i.test(cell);
  if (last && candidates.length > 1 && last.every(isUnit)) return { header: candidates.at(-2) ?? null, units: last };
  return { header: last, units: null };
}

function* filledLines(path: string): Generator<Line> {
  for (const line of readLines(path)) if (!BLANK.test(line.text)) yield line;
}

/** Finds a text table's encoding, separator, decimal mark, title lines and header. */
export function openTable(path: string): Table {
  const sample: Line[] = [];
  for (const line of filledLines(path)) if (sample.push(line) === SAMPLE_LINES) break;
  const dialect = findDialect(sample);
  const toRow = ({ number, text, ended }: Line): Row => ({ line: number, cells: toCells(text, dialect), ended });
  const first = findFirstRow(sample.filter(({ text }) => !COMMENT.test(text)).map(toRow));
  const above = sample.filter(({ number }) => !first || number < first.line);
  const preamble = above.map(({ text }) => text);
  return {
    path,
    ...(first ? findHeader(above, first, dialect) : { header: null, units: null }),
    preamble,
    first,
    tail: () =>
      [...splitLines(readPieces(path, { last: TAIL_BYTES }), path)]
        .slice(1)
        .filter(({ text }) => !BLANK.test(text) && !COMMENT.test(text) && !preamble.includes(text))
        .map(toRow),
    *rows(): Generator<Row> {
      if (!first) return;
      for (const line of filledLines(path)) {
        if (line.number >= first.line && !COMMENT.test(line.text) && !preamble.includes(line.text)) yield toRow(line);
      }
    },
  };
}
