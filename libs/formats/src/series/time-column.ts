import { fromGpsWeek, parseSeconds, SECOND } from "@fleetpose/geodesy";
import { median, take } from "../drive/stream.ts";
import type { Table } from "../text/table.ts";
import { parseDateTime, parseNumber } from "../text/values.ts";
import { type Column, findColumn } from "./columns.ts";

export const TIME_NAMES: readonly RegExp[] = [
  /^headerstamp(secs?)?$/,
  /^(time|timestamp|stamp|t|ts)$/,
  /^(unix|utc|epoch|posix|ros|sensor|imu|sample|gps)(time|timestamp|stamp|seconds)?$/,
  /^(time(stamp)?(unix|utc|gps|ns|us|ms|s|sec)|datetime|(stamp)?secs?|seconds|(gps)?(tow|sow)|gpst)$/,
];

export const ARRIVAL_NAMES: readonly RegExp[] = [/^(arrival|host|received?|recv)(time|stamp|timestamp)?$/];

/** Beyond this an instant does not fit a message. */
const LATEST = 1n << 62n;

export function isInstant(time: bigint | null): time is bigint {
  return time !== null && time < LATEST && time > -LATEST;
}

/** Between the years 2000 and 2100. */
export function isUnixLike(seconds: number): boolean {
  return seconds > 946_684_800 && seconds < 4_102_444_800;
}

const PER_SECOND = [1, 1e3, 1e6, 1e9];
const UNIT_NAMES = [/^(s|secs?|seconds)$/, /^(ms|msec|millis.*)$/, /^([uµμ]s|usec|micros.*)$/, /^(ns|nsec|nanos.*)$/];

/** Units a second, for stamps whose usual step, in seconds, is below `longestStep`. The units are 1000 apart. */
export function guessPerSecond(values: readonly number[], longestStep: number): number {
  const steps = values.slice(1).map((value, i) => value - values[i]);
  const step = median(steps.filter((length) => length > 0));
  const unix = PER_SECOND.find((per) => isUnixLike(median(values) / per) && !(step / per > 100));
  return unix ?? PER_SECOND.find((per) => !(step / per >= longestStep)) ?? 1e9;
}

export type TimeReader = (cells: readonly string[]) => bigint | null;

/** Reads instants from a column of seconds, milli-, micro- or nanoseconds, or dates; with a column of weeks or nanoseconds beside it. */
export function timeReader(table: Table, { index, unit }: Column, longestStep: number): TimeReader {
  const sample = take(table.rows(), 200).map(({ cells }) => parseNumber(cells[index]));
  const stated = PER_SECOND[UNIT_NAMES.findIndex((name) => name.test(unit))];
  const nanos = findColumn(table, [/^(header)?(stamp)?(nsecs?|nanosecs?)$/]);
  const fraction = nanos?.index !== index && sample.every((value) => !(value % 1)) ? nanos : null;
  const perSecond = BigInt(fraction ? 1 : (stated ?? guessPerSecond(sample.filter(Number.isFinite), longestStep)));
  const week = median(sample) / Number(perSecond) <= 604_800 ? findColumn(table, [/^(gps)?week$/]) : null;
  return (cells) => {
    const cell = cells[index] ?? "";
    const scaled = parseSeconds(cell);
    let time = scaled === null ? parseDateTime(cell) : scaled / perSecond;
    if (time !== null && fraction) time += (parseSeconds(cells[fraction.index] ?? "") ?? 0n) / SECOND;
    if (time !== null && week)
      time = /^\d{1,4}$/.test(cells[week.index]) ? time + fromGpsWeek(+cells[week.index], 0) : null;
    return isInstant(time) ? time : null;
  };
}
