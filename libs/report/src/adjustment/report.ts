import { section, table } from "../blocks.ts";
import { html, type Markup } from "../markup.ts";
import { STYLE } from "../style.ts";
import { count, decimal, length, plural } from "../wording.ts";
import { looseLength, MOST_ROWS, passSections } from "./pass-sections.ts";
import type { AdjustmentSummary, PassCurves } from "./summary.ts";

const METHODS: Record<string, string> = {
  joint: "All sections solved together",
  sections: "Independent sections, interpolated",
  rigid: "One rigid fit",
  poles: "Poles only",
};

/** Of the track: more than this left loose is worth a caution. */
const MUCH_LOOSE = 0.1;

function titleBlock({ passes, reference_clouds: references, method }: AdjustmentSummary): Markup {
  const [first] = passes;
  const entries = [
    ["Trajectory", passes.map(({ trajectory }) => trajectory).join(", ")],
    ["Reference", references.join(", ") || "None"],
    ["Method", METHODS[method]],
    ["Points", count(passes.reduce((sum, { points }) => sum + points, 0))],
    ["Coordinates", first.crs ?? "As given"],
    ...(first.transformation ? [["Transformation", first.transformation]] : []),
    ["Cloud and trajectory times", first.time_bases],
  ];
  const title = passes.length > 1 ? plural(passes.length, "pass", "passes") : first.clouds[0].split(/[/\\]/).at(-1);
  return html`<header><h1><small>Adjustment report</small> ${title}</h1>
<dl>${entries.map(([name, value]) => html`<dt>${name}</dt><dd>${value}</dd>`)}</dl></header>`;
}

function verdict({ passes, warnings, reference_clouds: references, marks }: AdjustmentSummary): Markup {
  const [loose, whole] = [passes.map(looseLength), passes.map(({ distance_m }) => distance_m)].map((lengths) =>
    lengths.reduce((a, b) => a + b),
  );
  const isHeightOnly = passes.every(({ ties }) => ties.surface + ties.mark === 0 && ties.twin > 0);
  const isAnchored = references.length > 0 || marks.some(({ is_control }) => is_control);
  const held =
    loose === 0
      ? "Ties hold the whole track."
      : `${length(loose)} of ${length(whole)} of track is unconstrained in some direction.`;
  const headline = isHeightOnly ? "Only the height is corrected, from the vehicle's two scanners." : held;
  return html`<div class="verdict ${(warnings.length > 0 || (!isHeightOnly && loose > MUCH_LOOSE * whole)) && "caution"}"><strong>${headline}</strong>
<ul>${!isAnchored && html`<li>With no reference and no control point, an error that all the data share remains.</li>`}
${warnings.map(({ text }) => html`<li class="check">${text}</li>`)}</ul></div>`;
}

function marksSection({ marks }: AdjustmentSummary): Markup {
  const rows = marks
    .slice(0, MOST_ROWS)
    .map(({ id, is_control, pass, before_m, after_m, fits }) => [
      id,
      is_control ? "control" : "tie",
      String(pass),
      ...[...before_m, ...after_m].map((value) => decimal(1000 * value, 0)),
      fits ? "yes" : "no",
    ]);
  const head = [
    "Point",
    "Kind",
    "Pass",
    ...["before", "after"].flatMap((when) => ["x", "y", "z"].map((axis) => `${axis} ${when}`)),
    "Fits",
  ];
  return section(
    "Marked points",
    "Millimetres from the surveyed coordinates, or from the mean of the point's sightings.",
    table("numbers", head, rows),
  );
}

/** One page with no script, which loads nothing. There are curves for each pass. */
export function renderAdjustmentReport(summary: AdjustmentSummary, curves: readonly PassCurves[]): string {
  return html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>Adjustment report: ${summary.passes[0].clouds[0]}</title>
<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
${STYLE}</head><body><main>
${titleBlock(summary)}
${verdict(summary)}
${curves.map((own, index) => passSections(summary, index, own))}
${summary.marks.length > 0 && marksSection(summary)}
<footer>Made by ${summary.software}. summary.json holds these figures with all their digits, and tables of over ${MOST_ROWS} rows whole.</footer>
</main></body></html>
`.toString();
}
