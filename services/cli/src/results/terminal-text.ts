import { join } from "node:path";
import type { EvaluationJson } from "@fleetpose/evaluation";
import {
  type MapFigures,
  type OutageErrors,
  type ReferenceErrors,
  type RunSummary,
  type SummaryWarning,
  sharpnessText,
} from "@fleetpose/report";
import { surveyLines } from "../survey/terminal-lines.ts";

/** Users' text may hold escape sequences, which a terminal would obey. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, " ");
}

const ALIGNED = {
  none: "not aligned",
  origin: "aligned at the first pose",
  se3: "aligned rigidly",
  sim3: "aligned with a scale",
};

function table(keys: readonly string[], rows: readonly (readonly [string, object | null])[]): string {
  const line = (label: string, cells: readonly string[]): string =>
    `${label.padEnd(22)}${cells.map((cell) => ` ${cell.padStart(13)}`).join("")}\n`;
  const body = rows.map(([label, row]) => {
    const figures = row as Record<string, number> | null;
    return figures
      ? line(
          label,
          keys.map((key) => figures[key].toFixed(6)),
        )
      : "";
  });
  return line("", keys) + body.join("");
}

function driftText({ percent, deg_per_100m }: EvaluationJson["drift"], digits: number): string {
  if (percent === null) return "none: the path is not longer than 100 m";
  return `${percent.toFixed(digits)} %${deg_per_100m === null ? "" : `, ${deg_per_100m.toFixed(digits)} deg/100 m`}`;
}

export function evaluationText(figures: EvaluationJson): string {
  const { size, unit } = figures.rpe_delta;
  const step = `${size} ${size === 1 && unit === "frames" ? "frame" : unit}`;
  const scale = figures.align === "sim3" ? ` of ${figures.scale.toFixed(6)}` : "";
  return [
    `${figures.pairs} poses over ${figures.path_m.toFixed(1)} m, ${ALIGNED[figures.align]}${scale}\n`,
    table(
      ["rmse", "mean", "median", "std", "max"],
      [
        ["ATE (m)", figures.ate],
        [`RPE, ${step} (m)`, figures.rpe],
        [`RPE, ${step} (deg)`, figures.rpe_deg],
      ],
    ),
    table(
      ["rmse", "mean", "mean_absolute", "std", "max"],
      [
        ...Object.entries(figures.axes).map(([axis, row]) => [`${axis} (m)`, row] as const),
        ...Object.entries(figures.angles_deg ?? {}).map(([angle, row]) => [`${angle} (deg)`, row] as const),
      ],
    ),
    `drift: ${driftText(figures.drift, 6)}\n`,
  ].join("\n");
}

export function warningLine({ sensor, time, until, text, code }: SummaryWarning): string {
  const ofDay = (instant: number): string => new Date(1000 * instant).toISOString().slice(11, 19);
  const clock = time === null ? "" : `${ofDay(time)}${until === undefined ? "" : ` to ${ofDay(until)}`} UTC: `;
  const subject = sensor && !text.includes(sensor) ? `${sensor}: ` : "";
  return `${printable(`warning: ${clock}${subject}${text} [${code}]`)}\n`;
}

function metres(value: number | undefined): string {
  return value === undefined ? "none" : `${value.toFixed(3)} m`;
}

function errorsText(errors: ReferenceErrors | null | undefined): string | null {
  if (!errors) return null;
  const { aligned, unaligned } = errors;
  const drift = aligned.drift.percent === null ? "" : `; drift ${driftText(aligned.drift, 2)}`;
  return `${metres(aligned.ate.rmse)} RMS aligned${unaligned ? `, ${metres(unaligned.ate.rmse)} unaligned` : ""}${drift}`;
}

function outageText(errors: OutageErrors | undefined): string | null {
  if (!errors) return null;
  return `${metres(errors.withheld?.rmse)} RMS at the withheld fixes, ${metres(errors.other?.median)} median at the others`;
}

function mapLines({
  loop_closures: closures,
  largest_correction_m: moved,
  ...map
}: MapFigures): [string, string | null][] {
  const { sharpness, localization, saved, cloud } = map;
  const found = localization?.first_match_s?.toFixed(1);
  return [
    ["loops", closures > 0 ? `${closures} closures, which moved poses by up to ${metres(moved)}` : null],
    ["sharpness", sharpnessText(sharpness)],
    [
      "in map",
      localization &&
        `${localization.version}: ${found ? `found after ${found} s, ${localization.matches} matches` : "not found"}`,
    ],
    ["saved map", saved && `version ${saved.version}; drives: ${saved.drives}`],
    ["cloud", cloud && `${cloud.points} points, ${cloud.crs ?? "in the drive's own frame"}`],
  ];
}

/** The main figures of a run whose results are in `folder`. */
export function summaryText(summary: RunSummary, folder: string): string {
  const { origin, sigma, separation, errors, gnss_outage: outage, cpu_ms_per_frame: cpu } = summary;
  const rejected = summary.rejected.reduce((sum, { count }) => sum + count, 0);
  const clocks = Object.entries(summary.clocks).filter(([, clock]) => Math.abs(clock.offset_s) >= 5e-5);
  const lines: [string, string | null][] = [
    [
      "drive",
      `${summary.vehicle}, ${summary.frames} frames, ${(summary.end - summary.start).toFixed(1)} s, ${summary.distance_m.toFixed(1)} m`,
    ],
    [
      "origin",
      origin
        ? `${origin.latitude.toFixed(7)}, ${origin.longitude.toFixed(7)}, ${metres(origin.height)}`
        : "none: not tied to the Earth",
    ],
    ["fixes", origin && `${summary.gnss.fixes_used} used, ${summary.gnss.fixes_rejected} rejected`],
    ["sigma, median", `${metres(sigma.horizontal.median)} horizontal, ${metres(sigma.vertical.median)} vertical`],
    ["live to smoothed", separation && `${metres(separation.rmse)} RMS, ${metres(separation.max)} at most`],
    ["ATE, live", errorsText(errors?.live)],
    ["ATE, smoothed", errorsText(errors?.smoothed)],
    ["outages, live", outageText(outage?.live)],
    ["outages, smoothed", outageText(outage?.smoothed)],
    ...(summary.map ? mapLines(summary.map) : []),
    ...surveyLines(summary),
    ...clocks.map(([sensor, clock]): [string, string] => [
      `clock, ${sensor}`,
      `${clock.offset_s.toFixed(4)} s, ${clock.drift_ppm.toFixed(1)} ppm`,
    ]),
    [
      "CPU a frame",
      cpu &&
        `${cpu.total.toFixed(1)} ms: sync ${cpu.sync.toFixed(1)}, odometry ${cpu.odometry.toFixed(1)}, fusion ${cpu.fusion.toFixed(1)}`,
    ],
    ["warnings", `${summary.warnings.length}; rejected records: ${rejected}`],
    ["report", join(folder, "report.html")],
  ];
  return lines.map(([label, text]) => (text === null ? "" : `${printable(`${label.padEnd(18)} ${text}`)}\n`)).join("");
}
