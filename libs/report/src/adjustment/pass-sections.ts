import type { Vec3 } from "@fleetpose/geometry";
import { section, table } from "../blocks.ts";
import { html, type Markup } from "../markup.ts";
import { timeChart } from "../time-chart.ts";
import { COLOURS, count, decimal, elapsed, length, percent } from "../wording.ts";
import { histogram } from "./histogram.ts";
import { passPlan } from "./pass-plan.ts";
import type { AdjustmentSummary, PassCurves, PassSummary } from "./summary.ts";

const AXIS_COLOURS = [COLOURS.blue, COLOURS.orange, COLOURS.green];
const DIRECTIONS = { along: "Along the track", across: "Across it", up: "Height" };

/** Rows of a table in the page. summary.json has them all. */
export const MOST_ROWS = 300;

export function looseLength({ unconstrained }: PassSummary): number {
  return unconstrained.reduce((sum, { length_m }) => sum + length_m, 0);
}

function keyFigures(pass: PassSummary): Markup {
  const { shift_m: shift, cloud_to_cloud: distances, ties } = pass;
  const figures = [
    ["Moved by", length(shift.rmse), `RMS; largest ${length(shift.max)}`],
    ...(distances
      ? [["Cloud to cloud", length(distances.after.median), `median; before ${length(distances.before.median)}`]]
      : []),
    ["Ties that fit", count(ties.surface + ties.twin + ties.mark), `sections: ${count(pass.sections)}`],
    ["Unconstrained", `${decimal(looseLength(pass), 0)} m`, `of ${length(pass.distance_m)}, in some direction`],
  ];
  return html`<dl class="figures">${figures.map(([name, ...values]) => html`<div><dt>${name}</dt>${values.map((value) => html`<dd>${value}</dd>`)}</div>`)}</dl>`;
}

function charts(pass: PassSummary, { times, shifts, turns, sigmas }: PassCurves): Markup {
  const timeLine = { duration: pass.end - pass.start, statuses: [], faults: [] };
  const chart = (title: string, labels: readonly string[], vectors: readonly Vec3[]): Markup => {
    const curves = labels.map((label, axis) => ({
      label,
      colour: AXIS_COLOURS[axis],
      series: { times, values: vectors.map((vector) => vector[axis]) },
    }));
    return timeChart(timeLine, title, curves, 0.005);
  };
  const steps = pass.steps.slice(0, 10).map(({ time, size_m }) => `${length(size_m)} at ${elapsed(time - pass.start)}`);
  return section(
    "Corrections",
    `What was added to the trajectory, over the minutes and seconds of the pass.${steps.length > 0 ? ` It steps by ${steps.join(", ")}.` : ""}`,
    chart("Shift, m", Object.values(DIRECTIONS), shifts),
    chart("Turn, degrees", ["Roll", "Pitch", "Heading"], turns),
    sigmas && chart("Standard deviation of the shift, m", Object.values(DIRECTIONS), sigmas),
  );
}

function stretches(pass: PassSummary, curves: PassCurves): Markup {
  const rows = pass.unconstrained
    .slice(0, MOST_ROWS)
    .map(({ start, end, length_m, directions }) => [
      `${elapsed(start - pass.start)} to ${elapsed(end - pass.start)}`,
      `${decimal(start, 1)} to ${decimal(end, 1)}`,
      length(length_m),
      directions.map((direction) => DIRECTIONS[direction].toLowerCase()).join(", "),
    ]);
  return section(
    "Stretches that could not be constrained",
    "No ties within 15 m of track hold these to 2 cm. Their correction is carried over from either side, and fades with the distance.",
    passPlan(pass, curves),
    rows.length > 0
      ? table("text", ["In the pass", "Trajectory time, s", "Length", "Loose"], rows)
      : html`<p>There is none.</p>`,
  );
}

function scannerBias({ scanner_bias: bias, scanners_told_by: attribute }: PassSummary): Markup {
  return section(
    "Bias between the scanners",
    `How far the second scanner sees the road above the first. They were told apart by ${attribute}. The bias is kept out of the trajectory, and stays in the cloud.`,
    table(
      "numbers",
      ["Range, m", ...bias.map(({ range_m }) => String(range_m))],
      [
        ["Bias, mm", ...bias.map(({ bias_m }) => decimal(1000 * bias_m, 1))],
        ["Ties", ...bias.map(({ ties }) => count(ties))],
      ],
    ),
  );
}

export function passSections(summary: AdjustmentSummary, index: number, curves: PassCurves): Markup {
  const pass = summary.passes[index];
  const distances = pass.cloud_to_cloud;
  const other = summary.reference_clouds.length > 0 ? "the reference" : "another pass or scanner";
  return html`${summary.passes.length > 1 && html`<h2>Pass ${index + 1}: ${pass.clouds.join(", ")}</h2>`}
${keyFigures(pass)}
${distances && section("Before and after", `From ${count(distances.samples)} places on the pass's surfaces to the nearest surface of ${other}. ${percent(distances.overlap)} of the pass has one nearby. What only one of them saw stays far apart.`, histogram(distances, summary.histogram_edges_m))}
${charts(pass, curves)}
${stretches(pass, curves)}
${pass.scanner_bias.length > 0 && scannerBias(pass)}`;
}
