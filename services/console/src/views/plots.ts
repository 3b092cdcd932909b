import { html, type Markup } from "@fleetpose/report/markup";
import type { Sample } from "../drive-story.ts";
import { metres, timeOfDay } from "./wording.ts";

const [WIDTH, HEIGHT] = [560, 260];
const MARGIN = 28;
const AXIS_WIDTH = 56;
/** Metres across the plan of a vehicle that has hardly moved. */
const SMALLEST_PLAN = 20;
const SMALLEST_BOUND = 0.01;

type Point = readonly [number, number];

function extent(values: readonly number[]): Point {
  return [Math.min(...values), Math.max(...values)];
}

/** One line for each run of samples of one level. Each starts where the one before it ends. */
function lines(samples: readonly Sample[], place: (sample: Sample) => Point): Markup[] {
  const points = samples.map((sample) =>
    place(sample)
      .map((pixels) => pixels.toFixed(1))
      .join(),
  );
  const starts = samples.flatMap(({ level }, i) => (level === samples[i - 1]?.level ? [] : i));
  return starts.map(
    (start, run) =>
      html`<polyline class="line level-${samples[start].level}" points="${points.slice(Math.max(start - 1, 0), starts[run + 1]).join(" ")}"/>`,
  );
}

/** The largest of 1, 2, 5, 10, 20... that is no more than the limit. */
function roundBelow(limit: number): number {
  const decade = 10 ** Math.floor(Math.log10(limit));
  return decade * ([5, 2].find((factor) => factor * decade <= limit) ?? 1);
}

/** The track from above, with the error bound as a circle around its end. There must be a sample. */
export function trackPlot(samples: readonly Sample[], isNorthUp: boolean): Markup {
  const last = samples[samples.length - 1];
  const [west, east] = extent([
    ...samples.map((sample) => sample.east),
    last.east - last.bound,
    last.east + last.bound,
  ]);
  const [south, north] = extent([
    ...samples.map((sample) => sample.north),
    last.north - last.bound,
    last.north + last.bound,
  ]);
  const scale = Math.min(
    (WIDTH - 2 * MARGIN) / Math.max(east - west, SMALLEST_PLAN),
    (HEIGHT - 2 * MARGIN) / Math.max(north - south, SMALLEST_PLAN),
  );
  const place = (sample: Sample): Point => [
    WIDTH / 2 + scale * (sample.east - (west + east) / 2),
    HEIGHT / 2 - scale * (sample.north - (south + north) / 2),
  ];
  const [x, y] = place(last);
  const bar = roundBelow(WIDTH / 4 / scale);
  return html`<svg id="track" viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="The track from above">
${lines(samples, place)}<circle class="bound level-${last.level}" cx="${x}" cy="${y}" r="${(scale * last.bound).toFixed(3)}"/>
<circle class="vehicle" cx="${x}" cy="${y}" r="3"/>
<g class="scale"><rect x="8" y="${HEIGHT - 8}" width="${(scale * bar).toFixed(3)}" height="3"/><text x="8" y="${HEIGHT - 13}">${metres(bar)}</text></g>
${isNorthUp ? html`<text x="${WIDTH - 8}" y="16" text-anchor="end">N ↑</text>` : null}</svg>`;
}

/** The error bound over time, on a logarithmic scale. There must be a sample. */
export function boundPlot(samples: readonly Sample[]): Markup {
  const decadeOf = ({ bound }: Sample): number => Math.log10(Math.max(bound, SMALLEST_BOUND));
  const [lowest, highest] = extent(samples.map(decadeOf));
  const [bottom, top] = [Math.floor(lowest), Math.floor(highest) + 1];
  const [start, end] = extent(samples.map(({ time }) => time));
  const yOf = (decade: number): number =>
    HEIGHT - MARGIN - ((HEIGHT - MARGIN - 10) * (decade - bottom)) / (top - bottom);
  const place = (sample: Sample): Point => [
    AXIS_WIDTH + ((WIDTH - AXIS_WIDTH - 8) * (sample.time - start)) / Math.max(end - start, 1),
    yOf(decadeOf(sample)),
  ];
  const grid = Array.from({ length: top - bottom + 1 }, (_, i) => {
    const y = yOf(bottom + i);
    return html`<path class="grid" d="M${AXIS_WIDTH} ${y}H${WIDTH - 8}"/><text x="${AXIS_WIDTH - 6}" y="${y + 4}" text-anchor="end">${metres(10 ** (bottom + i))}</text>`;
  });
  return html`<svg id="bound" viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="The error bound over time">
${grid}${lines(samples, place)}<text x="${AXIS_WIDTH}" y="${HEIGHT - 8}">${timeOfDay(start)}</text>
<text x="${WIDTH - 8}" y="${HEIGHT - 8}" text-anchor="end">${timeOfDay(end)} UTC</text></svg>`;
}
