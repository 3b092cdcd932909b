// The files of --control, as pairs of a sighting and its surveyed point.
import { FleetposeError } from "@fleetpose/errors";
import { type MarkRow, readControl } from "@fleetpose/formats/adjusted";
import { adjustedGpsTime } from "@fleetpose/formats/cloud-writers";
import { SECONDS_PER_WEEK, seconds } from "@fleetpose/geodesy";

/** Each test of the points solves the drive with all of them. */
const MAX_SIGHTINGS = 2000;
/** Seconds beyond a drive's ends at which a point may have been seen: a sweep starts before its frame. */
const OVERHANG = 0.25;

export interface PlacedRow extends MarkRow {
  readonly path: string;
}

export interface Mark {
  readonly seen: PlacedRow;
  readonly surveyed: PlacedRow;
}

export interface ControlTable {
  readonly marks: readonly Mark[];
  /** The ids that lack one of the two rows. */
  readonly unpaired: readonly string[];
}

export function badRow({ path, line }: PlacedRow, fault: string): FleetposeError {
  return new FleetposeError("bad-record", `${path}, line ${line}: ${fault}.`);
}

export function readControlTable(paths: readonly string[]): ControlTable {
  const rows = [...new Set(paths)].flatMap((path) => readControl(path).map((row): PlacedRow => ({ ...row, path })));
  const known = new Map<string, PlacedRow>();
  for (const row of rows.filter(({ time }) => Number.isNaN(time))) {
    if (known.has(row.id)) throw badRow(row, `${row.id} is surveyed twice. Give it one row with no time`);
    known.set(row.id, row);
  }
  const checks = new Set(rows.filter(({ isCheck }) => isCheck).map(({ id }) => id));
  const marks = rows.flatMap((seen) => {
    const surveyed = Number.isNaN(seen.time) ? undefined : known.get(seen.id);
    return surveyed ? { seen, surveyed: { ...surveyed, isCheck: checks.has(seen.id) } } : [];
  });
  if (marks.length === 0) {
    throw new FleetposeError(
      "bad-record",
      `No point of ${paths.join(" and ")} has both its rows: one with a time, which says where the cloud shows it, and one with none, which says where it was surveyed. Give both, in one file or in two.`,
    );
  }
  if (marks.length > MAX_SIGHTINGS)
    throw new FleetposeError(
      "limit-exceeded",
      `${marks.length} sightings are given, and the limit is ${MAX_SIGHTINGS}. Split the drive.`,
    );
  const paired = new Set(marks.map(({ seen }) => seen.id));
  return { marks, unpaired: [...new Set(rows.map(({ id }) => id))].filter((id) => !paired.has(id)) };
}

/** Seconds from `start`. The row may count adjusted GPS time as the cloud does, seconds of the GPS week, or Unix time. */
export function timeInDrive(row: PlacedRow, start: bigint, duration: number, overhang: number = OVERHANG): number {
  const adjusted = adjustedGpsTime(start);
  const ofWeek = (adjusted + 1e9) % SECONDS_PER_WEEK;
  const time = [adjusted, ofWeek, ofWeek - SECONDS_PER_WEEK, seconds(start)]
    .map((first) => row.time - first)
    .find((one) => one > -overhang && one < duration + overhang);
  if (time !== undefined) return time;
  const span = `${adjusted.toFixed(1)} to ${(adjusted + duration).toFixed(1)}`;
  throw badRow(
    row,
    `the time lies outside the drive, which is ${span} in the cloud's GPS time. Give the picked point's own time`,
  );
}
