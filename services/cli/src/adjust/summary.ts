import type { AdjustedPass, Adjustment } from "@fleetpose/adjustment";
import { errorStatistics, quantile } from "@fleetpose/evaluation";
import type { Findings } from "@fleetpose/formats";
import { seconds } from "@fleetpose/geodesy";
import { DEGREE, so3, vec3 } from "@fleetpose/geometry";
import type { CloudDistances, MarkSummary, PassCurves, PassSummary } from "@fleetpose/report";
import { pointsIn } from "./cloud-source.ts";
import type { LoadedPass } from "./load-survey.ts";
import type { NamedMark } from "./marks.ts";
import { inTrackAxes } from "./pass-files.ts";

const DIRECTIONS = ["along", "across", "up"] as const;

/** Metres: the upper edges of the histograms' bins. The last bin holds all that is further. */
export const BIN_EDGES: readonly number[] = [0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1];

/** A fit is poor if this share of the overlap stays further apart than this many metres. */
const [POOR_SHARE, POOR_DISTANCE] = [0.35, 0.1];

/** Standard deviations beyond which a sighting does not fit. */
const MISFIT = 4;

function distancesOf(distances: readonly number[]): CloudDistances {
  const histogram = [...BIN_EDGES, Infinity].map(
    (edge, i) => distances.filter((one) => one <= edge && !(one <= BIN_EDGES[i - 1])).length,
  );
  return { median: quantile(distances, 0.5), p90: quantile(distances, 0.9), histogram };
}

/** Only samples that have a neighbour both before and after are compared. */
function cloudToCloud({ distances: { before, after } }: AdjustedPass): PassSummary["cloud_to_cloud"] {
  const shared = [...before.keys()].filter((i) => Number.isFinite(before[i] + after[i]));
  if (shared.length === 0) return null;
  const [earlier, later] = [before, after].map((distances) => distancesOf(shared.map((i) => distances[i])));
  return { samples: shared.length, overlap: shared.length / before.length, before: earlier, after: later };
}

export function summarisePass(
  pass: LoadedPass,
  adjusted: AdjustedPass,
  outputs: string[],
  findings: Findings,
): PassSummary {
  const { trajectory, placement, sources, track } = pass;
  const { correction, spans, loose } = adjusted;
  const epoch = seconds(trajectory.epoch);
  const times = spans.flatMap(([from, to]) =>
    Array.from({ length: Math.ceil(10 * (to - from)) + 1 }, (_, i) => Math.min(from + i / 10, to)),
  );
  const [shifts, turns] = [
    times.map((time) => vec3.norm(correction.shiftAt(time))),
    times.map((time) => so3.angle(correction.turnAt(time)) / DEGREE),
  ];
  const distances = cloudToCloud(adjusted);
  const apart =
    distances?.after.histogram.slice(BIN_EDGES.indexOf(POOR_DISTANCE) + 1).reduce((sum, count) => sum + count) ?? 0;
  if (distances && apart > POOR_SHARE * distances.samples && adjusted.ties.surface > 0) {
    findings.note(
      "poor-fit",
      `${Math.round((100 * apart) / distances.samples)} % of the overlap of ${sources[0].path} is still over ${POOR_DISTANCE} m from the other cloud. ` +
        "If the scene has not changed that much, the passes started too far apart: raise --search.",
    );
  }
  const covered = (from: number, to: number): number => track.distanceAt(to) - track.distanceAt(from);
  return {
    trajectory: pass.files.trajectory,
    clouds: sources.map(({ path }) => path),
    outputs,
    points: pointsIn(sources),
    start: epoch + spans[0][0],
    end: epoch + spans[spans.length - 1][1],
    distance_m: spans.reduce((sum, [from, to]) => sum + covered(from, to), 0),
    crs: placement.grid.name ?? sources[0].system?.name ?? null,
    transformation: placement.grid.transformation,
    time_bases: placement.links[0].name,
    time_offset_s: placement.links[0].offset,
    geoid_separation_m: placement.geoidSeparation,
    sections: adjusted.sections,
    ties: adjusted.ties,
    shift_m: errorStatistics(shifts) as PassSummary["shift_m"],
    turn_deg: errorStatistics(turns) as PassSummary["turn_deg"],
    steps: (adjusted.steps ?? []).map(({ time, jump }) => ({ time: epoch + time, size_m: vec3.norm(jump) })),
    cloud_to_cloud: distances,
    unconstrained: loose.map(({ from, to, metres, directions }) => ({
      start: epoch + from,
      end: epoch + to,
      length_m: metres,
      directions: directions.map((one) => DIRECTIONS[one]),
    })),
    scanners_told_by: pass.scannersToldBy,
    scanner_bias: (adjusted.scannerBias ?? []).map(({ range, bias, ties }) => ({ range_m: range, bias_m: bias, ties })),
  };
}

export function summariseMarks(
  marks: readonly NamedMark[],
  { marks: residuals }: Adjustment,
  findings: Findings,
): MarkSummary[] {
  return marks.flatMap(({ id, lines, sightings, known }, mark) =>
    sightings.map(({ pass, sigma }, i): MarkSummary => {
      const [before, after] = [residuals[mark].before[i], residuals[mark].after[i]];
      const fits = vec3.norm(after) < MISFIT * Math.hypot(sigma, known?.sigma ?? 0);
      if (!fits)
        findings.note(
          "mark-misfit",
          `"${id}" on line ${lines[i]} of the tie points is still ${vec3.norm(after).toFixed(3)} m off, and had little weight. Check it.`,
        );
      return { id, line: lines[i], pass: pass + 1, is_control: known !== null, before_m: before, after_m: after, fits };
    }),
  );
}

/** Over the time in which the pass measured. */
export function curvesOf({ correction, sigmas, spans }: AdjustedPass): PassCurves {
  const [start, end] = [spans[0][0], spans[spans.length - 1][1]];
  const knots = [...correction.times.keys()].filter(
    (knot) => correction.times[knot] >= start && correction.times[knot] <= end,
  );
  const times =
    sigmas && knots.length > 1
      ? knots.map((knot) => correction.times[knot])
      : Array.from({ length: 2001 }, (_, i) => start + ((end - start) * i) / 2000);
  const changes = times.map((time) => inTrackAxes(correction, time));
  return {
    times: times.map((time) => time - start),
    positions: times.map((time) => correction.track.positionAt(time)),
    shifts: changes.map(({ shift }) => shift),
    turns: changes.map(({ turn }) => vec3.scale(turn, 1 / DEGREE)),
    sigmas: sigmas && knots.length > 1 ? knots.map((knot) => sigmas[knot]) : null,
  };
}
