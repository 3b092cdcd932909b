import { outageSection, referenceSections, separationSection, uncertaintySection } from "./accuracy-sections.ts";
import { mapSection, SCENE_SCRIPT_SOURCE } from "./map-section.ts";
import { html, type Markup } from "./markup.ts";
import { plan } from "./plan.ts";
import type { ReportInput } from "./report-input.ts";
import type { RunSummary } from "./run-summary.ts";
import { rigSection, timingSection, warningsSection } from "./sensor-sections.ts";
import { STYLE } from "./style.ts";
import { controlSection, coordinatesSection } from "./survey-sections.ts";
import { statusStrip } from "./time-chart.ts";
import { verdictOf } from "./verdict.ts";
import { count, dateTime, decimal, duration, length, plural } from "./wording.ts";

function originText({ origin }: RunSummary): string {
  if (!origin) return "None: a local frame at the start of the drive";
  const degrees = (value: number, sides: string): string =>
    `${decimal(Math.abs(value), 7)}° ${sides[Number(value < 0)]}`;
  return `${degrees(origin.latitude, "NS")}, ${degrees(origin.longitude, "EW")}, ${decimal(origin.height, 3)} m`;
}

function titleBlock({ summary }: ReportInput): Markup {
  const entries = [
    ["Drive", summary.drive],
    ["Start", dateTime(summary.start)],
    [
      "Extent",
      `${length(summary.distance_m)} in ${duration(summary.end - summary.start)}, ${plural(summary.frames, "pose")}`,
    ],
    ["Origin", originText(summary)],
    ...(summary.origin ? [["Datum", "That of the GNSS input, on the WGS 84 ellipsoid; ellipsoidal heights"]] : []),
  ];
  return html`<header><h1><small>Trajectory report</small> ${summary.vehicle}</h1>
<dl>${entries.map(([name, value]) => html`<dt>${name}</dt><dd>${value}</dd>`)}</dl></header>`;
}

function verdict(input: ReportInput): Markup {
  const { headline, isCaution, findings } = verdictOf(input);
  return html`<div class="verdict ${isCaution && "caution"}"><strong>${headline}</strong>
<ul>${findings.map((finding) => html`<li class="${finding.isCaution && "check"}">${finding.text}</li>`)}</ul></div>`;
}

function keyFigures({ errors, gnss_outage: outage, sigma, separation, gnss, origin }: RunSummary): Markup {
  const ate = errors && (errors.smoothed.unaligned ?? errors.smoothed.aligned);
  const figures = [
    ate && [
      "Error to reference",
      length(ate.ate.rmse),
      `3D RMS, ${ate.align === "none" ? "not aligned" : "aligned rigidly"}`,
    ],
    outage?.smoothed.withheld && [
      "Error in outages",
      length(outage.smoothed.withheld.rmse),
      "3D RMS at withheld fixes",
    ],
    ["Horizontal 1σ", length(sigma.horizontal.median), `median; largest ${length(sigma.horizontal.max)}`],
    ["Vertical 1σ", length(sigma.vertical.median), `median; largest ${length(sigma.vertical.max)}`],
    separation && ["Forward to smoothed", length(separation.rmse), `RMS; largest ${length(separation.max)}`],
    origin && ["GNSS fixes used", count(gnss.fixes_used), `${count(gnss.fixes_rejected)} rejected`],
  ];
  const cells = figures.flatMap((cell) =>
    cell ? html`<div><dt>${cell[0]}</dt><dd>${cell[1]}</dd><dd>${cell[2]}</dd></div>` : [],
  );
  return html`<dl class="figures">${cells.slice(0, 5)}</dl>`;
}

/** One page, which loads nothing, and whose only script is the 3D view. The same input gives the same bytes. */
export function renderReport(input: ReportInput): string {
  const { summary } = input;
  const faults = summary.warnings.flatMap(({ sensor, time, until }) =>
    sensor === null || time === null || until === undefined
      ? []
      : [{ sensor, from: time - summary.start, to: until - summary.start }],
  );
  const timeLine = { duration: summary.end - summary.start, statuses: input.statuses, faults };
  return html`<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src ${SCENE_SCRIPT_SOURCE}">
<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">
<title>Trajectory report: ${summary.vehicle}, ${dateTime(summary.start)}</title>
${STYLE}</head><body><main>
${titleBlock(input)}
${verdict(input)}
${keyFigures(summary)}
${plan(input)}
${statusStrip(timeLine, summary.status, summary.frames)}
${coordinatesSection(summary)}
${controlSection(summary)}
${referenceSections(input, timeLine)}
${outageSection(input, timeLine)}
${uncertaintySection(input, timeLine)}
${separationSection(input, timeLine)}
${mapSection(input)}
${timingSection(input, timeLine)}
${warningsSection(summary)}
${rigSection(input.rig)}
<footer>Made by ${summary.software}. “Final” is trajectory.csv, smoothed over the whole drive. “Live” is live.csv, as
known at each moment. summary.json holds the figures in full.</footer>
</main></body></html>
`.toString();
}
