import { parseSeconds, SECOND } from "@fleetpose/geodesy";

const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const DATE_TIME =
  /^(\d{4})[-/.](\d\d?)[-/.](\d\d?)[T _]+(\d\d?):(\d\d?):(\d\d?(?:[.,]\d+)?) ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?$/i;

export function isNumber(text: string): boolean {
  return NUMBER.test(text);
}

/** Up to this many digits, they and their power of ten are exact doubles, so their quotient is correctly rounded. */
const EXACT_DIGITS = 15;
const [MINUS, POINT, ZERO] = [45, 46, 48];

/** A short number with no exponent, as nearly all cells are, for which Number() is slow. Else NaN. */
function parsePlain(text: string): number {
  const start = text.charCodeAt(0) === MINUS ? 1 : 0;
  let whole = 0;
  let divisor = 0;
  for (let i = start; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code >= ZERO && code <= ZERO + 9) {
      whole = 10 * whole + (code - ZERO);
      divisor *= 10;
    } else if (code === POINT && divisor === 0 && i > start) divisor = 1;
    else return Number.NaN;
  }
  return (start === 1 ? -whole : whole) / (divisor || 1);
}

/** A finite decimal number, or NaN. Unlike Number(), it takes neither a blank nor hexadecimal for one. */
export function parseNumber(text: string | undefined): number {
  if (!text || text === "-") return Number.NaN;
  const plain = text.length <= EXACT_DIGITS ? parsePlain(text) : Number.NaN;
  if (!Number.isNaN(plain)) return plain;
  const value = NUMBER.test(text) ? Number(text) : Number.NaN;
  return Number.isFinite(value) ? value : Number.NaN;
}

/** Midnight of a calendar day, in nanoseconds since 1970. Null if there is no such day between 1970 and 2200. */
export function startOfDay(year: number, month: number, day: number): bigint | null {
  const date = new Date(Date.UTC(year, month - 1, day));
  const exists = year >= 1970 && year <= 2200 && date.getUTCMonth() === month - 1 && date.getUTCDate() === day;
  return exists ? BigInt(date.getTime()) * 1_000_000n : null;
}

/** A date with the year first and a time of day, such as 2025/07/08 19:34:18.499 or ISO 8601. With no zone, UTC. */
export function parseDateTime(text: string): bigint | null {
  const match = DATE_TIME.exec(text);
  if (!match) return null;
  const [year, month, day, hour, minute] = match.slice(1, 6).map(Number);
  const midnight = startOfDay(year, month, day);
  const second = parseSeconds(match[6].replace(",", "."));
  if (midnight === null || second === null || hour > 24 || minute > 59 || second >= 61n * SECOND) return null;
  const zone = /^([+-])(\d\d):?(\d\d)?$/.exec(match[7] ?? "");
  const ahead = zone ? (zone[1] === "-" ? -1 : 1) * (Number(zone[2]) * 60 + Number(zone[3] ?? 0)) : 0;
  return midnight + BigInt((hour * 60 + minute - ahead) * 60) * SECOND + second;
}

const GROUPED = {
  ",": /^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/,
  ".": /^[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$/,
};

export type Mark = "." | ",";

/** The mark that groups a number's digits beyond doubt, as in 1,234.5 and 1.234.567. "1,234" does not tell. */
export function groupingOf(cell: string): Mark | null {
  return (/[.,].*[.,]/.test(cell) && ([",", "."] as const).find((mark) => GROUPED[mark].test(cell))) || null;
}

/**
 * A number as a spreadsheet shows it, with its digits grouped or a decimal comma, respelled plainly. Anything else is
 * unchanged. A single mark is the decimal one, unless it is the `grouping` of the file's other numbers.
 */
export function respellNumber(cell: string, grouping: Mark | null = null): string {
  if (cell.length > 40 || !/^[+\-−]?[\d.,][\d.,'’\s]*(e[+\-−]?\d+)?$/i.test(cell)) return cell;
  const signed = cell.replaceAll("−", "-");
  const joined = /^[+-]?\d{1,3}(['’\s]\d{3})+([.,]\d*)?$/.test(signed) ? signed.replace(/['’\s]/g, "") : signed;
  const mark = groupingOf(joined) ?? grouping;
  const plain = (mark && GROUPED[mark].test(joined) ? joined.replaceAll(mark, "") : joined).replace(",", ".");
  return NUMBER.test(plain) ? plain : cell;
}
