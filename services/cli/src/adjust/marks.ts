import type { Mark, Sighting } from "@fleetpose/adjustment";
import { FleetposeError } from "@fleetpose/errors";
import type { Findings } from "@fleetpose/formats";
import {
  type MarkRow,
  PICKED_SIGMA,
  readControlPoints,
  readTiePoints,
  SURVEYED_SIGMA,
} from "@fleetpose/formats/adjusted";
import { type Vec3, vec3 } from "@fleetpose/geometry";
import type { Job } from "./job.ts";
import type { LoadedPass } from "./load-survey.ts";
import { OVERHANG } from "./placement.ts";

/** Metres. No scanner reaches further. */
const FARTHEST_MARK = 10_000;

const MAX_SIGHTINGS = 100;

export interface MarkTables {
  readonly sightings: readonly MarkRow[];
  readonly control: readonly MarkRow[];
}

export interface NamedMark extends Mark {
  readonly id: string;
  readonly lines: readonly number[];
}

export function readMarkTables({ tiePoints, controlPoints }: Job): MarkTables {
  return {
    sightings: tiePoints ? readTiePoints(tiePoints) : [],
    control: controlPoints ? readControlPoints(controlPoints) : [],
  };
}

function inMetres([x, y, z]: Vec3, { sources }: LoadedPass): Vec3 {
  const [level, vertical] = sources[0].units;
  return [level * x, level * y, vertical * z];
}

function sightingOf(row: MarkRow, passes: readonly LoadedPass[], path: string): Sighting {
  const candidates = passes.flatMap((own, pass) => {
    const file = row.cloud === null ? 0 : own.files.clouds.indexOf(row.cloud - 1);
    const time = own.placement.clocks[file]?.(row.time);
    const isCovered = time > own.track.start - OVERHANG && time < own.track.end + OVERHANG;
    return isCovered ? [{ pass, time, position: inMetres(row.position, own), sigma: row.sigma ?? PICKED_SIGMA }] : [];
  });
  const near = candidates.filter(
    ({ pass, time, position }) => vec3.distance(position, passes[pass].track.positionAt(time)) < FARTHEST_MARK,
  );
  if (near.length === 1) return near[0];
  const where = `${path}, line ${row.line}`;
  if (near.length > 1) {
    throw new FleetposeError(
      "ambiguous-input",
      `${where}: several passes were there at that time. Add a column "cloud" that counts the clouds from 1.`,
    );
  }
  const fault =
    candidates.length > 0
      ? "the point is far from where the vehicle was at that time. Check the order of x and y"
      : "no such pass covers its time. Give the time that the cloud has for the point";
  throw new FleetposeError("bad-record", `${where}: ${fault}.`);
}

function byId(rows: readonly MarkRow[]): Map<string, MarkRow[]> {
  const groups = new Map<string, MarkRow[]>();
  for (const row of rows) if (!groups.get(row.id)?.push(row)) groups.set(row.id, [row]);
  return groups;
}

/** The marks that tie something. The others are noted. */
export function marksOf(tables: MarkTables, passes: readonly LoadedPass[], job: Job, findings: Findings): NamedMark[] {
  const [sighted, control] = [byId(tables.sightings), byId(tables.control)];
  for (const [id, [first, second]] of control) {
    if (second)
      throw new FleetposeError(
        "ambiguous-input",
        `${job.controlPoints}, lines ${first.line} and ${second.line}: both are "${id}". Keep one.`,
      );
    if (!sighted.has(id))
      findings.note("mark-unused", `Control point "${id}" is not in ${job.tiePoints}, and is not used.`);
  }
  return [...sighted].flatMap(([id, rows]): NamedMark[] => {
    if (rows.length > MAX_SIGHTINGS) {
      throw new FleetposeError(
        "limit-exceeded",
        `${job.tiePoints} has "${id}" ${rows.length} times, and the limit is ${MAX_SIGHTINGS}. Give each mark its own id.`,
      );
    }
    const sightings = rows.map((row) => sightingOf(row, passes, String(job.tiePoints)));
    const surveyed = control.get(id)?.[0];
    const known = surveyed
      ? { position: inMetres(surveyed.position, passes[0]), sigma: surveyed.sigma ?? SURVEYED_SIGMA }
      : null;
    if (known || rows.length > 1) return [{ id, lines: rows.map(({ line }) => line), sightings, known }];
    findings.note("mark-unused", `"${id}" is in ${job.tiePoints} once and is no control point, so it ties nothing.`);
    return [];
  });
}
