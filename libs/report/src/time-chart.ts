import { quantile } from "@fleetpose/evaluation";
import { type ScaleLinear, scaleLinear, scaleLog } from "d3-scale";
import { line } from "d3-shape";
import { type LegendEntry, legend } from "./blocks.ts";
import { html, type Markup } from "./markup.ts";
import type { Series, StatusRun } from "./report-input.ts";
import { decimal, elapsed, percent, STATUSES } from "./wording.ts";

export interface Curve extends LegendEntry {
  readonly series: Series;
}

/** What all charts of a report share. */
export interface TimeLine {
  readonly duration: number;
  readonly statuses: readonly StatusRun[];
  /** The spans in which a sensor disagreed with the others. */
  readonly faults: readonly { readonly sensor: string; readonly from: number; readonly to: number }[];
}

type Scale = ScaleLinear<number, number>;
type Point = [number, number];

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [960, 170, 52, 16, 8, 22];

/** Seconds. A curve is broken where samples are this far apart, and far more so than its average. */
const GAP = 2.5;

/** A chart of magnitudes turns logarithmic when its peak is this many times a curve's median. */
const WIDE_RANGE = 40;

const TIME_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21_600, 86_400];

const COASTING_SHADE = "#fbefd5";
const FAULT_COLOUR = "#b3261e";
/** Pixels of a strip and the space under it. */
const ROW = 22;

function timeScale({ duration }: TimeLine): Scale {
  return scaleLinear([0, duration || 1], [LEFT, WIDTH - RIGHT]);
}

function timeAxis(timeLine: TimeLine, top: number, bottom: number): Markup[] {
  const x = timeScale(timeLine);
  const step = TIME_STEPS.find((size) => timeLine.duration / size <= 12) ?? timeLine.duration / 12;
  return Array.from({ length: Math.floor(timeLine.duration / step) + 1 }, (_, i) => i * step).map(
    (time) =>
      html`<path class="grid" d="M${x(time)} ${top}V${bottom + 4}"/><text x="${x(time)}" y="${bottom + 17}" text-anchor="middle">${elapsed(time)}</text>`,
  );
}

/** One path for all runs of a status. */
function bands(timeLine: TimeLine, status: string, fill: string, top: number, bottom: number): Markup {
  const runs = timeLine.statuses.filter((one) => one.status === status);
  return bandsOf(timeLine, runs, fill, top, bottom);
}

/** The runs must be in the order of their starts. Each is at least a pixel wide, and those that touch are joined. */
function bandsOf(
  timeLine: TimeLine,
  runs: readonly Pick<StatusRun, "from" | "to">[],
  fill: string,
  top: number,
  bottom: number,
): Markup {
  const x = timeScale(timeLine);
  const spans: Point[] = [];
  for (const run of runs) {
    const [left, last] = [x(run.from), spans.at(-1)];
    const right = Math.max(x(run.to), left + 1);
    if (last && left <= last[1]) last[1] = Math.max(last[1], right);
    else spans.push([left, right]);
  }
  return html`<path fill="${fill}" d="${spans.map(([left, right]) => html`M${left} ${top}H${right}V${bottom}H${left}z`)}"/>`;
}

/** The lowest and the highest sample of each pixel column, so that no spike is lost. A NaN marks a gap. */
export function envelope({ times, values }: Series, x: (time: number) => number): Point[] {
  const points: Point[] = [];
  const longest = Math.max(GAP, (5 * (times[times.length - 1] - times[0])) / times.length);
  for (let start = 0, end = 1; start < times.length; start = end++) {
    let [low, high] = [start, start];
    for (
      const column = Math.floor(x(times[start]));
      end < times.length && Math.floor(x(times[end])) === column;
      end++
    ) {
      if (!(values[end] >= values[low])) low = end;
      if (!(values[end] <= values[high])) high = end;
    }
    if (times[start] - times[start - 1] > longest) points.push([times[start], Number.NaN]);
    for (const i of new Set([Math.min(low, high), Math.max(low, high)])) points.push([times[i], values[i]]);
  }
  return points;
}

function valueAxis(curves: readonly Point[][], least: number): { y: Scale; ticks: number[]; isLog: boolean } {
  const sets = curves.map((points) => points.map(([, value]) => value).filter(Number.isFinite));
  const [low, high] = [Math.min(0, ...sets.flat()), Math.max(0, ...sets.flat())];
  const usual = Math.min(...sets.filter((set) => set.length > 0).map((set) => quantile(set, 0.5)));
  const range = [HEIGHT - BOTTOM, TOP];
  if (low === 0 && high > WIDE_RANGE * Math.max(usual, least)) {
    const [from, to] = [Math.floor(Math.log10(Math.max(usual / 2, least / 10))), Math.ceil(Math.log10(high))];
    const ticks = Array.from({ length: to - from + 1 }, (_, i) => 10 ** (from + i));
    return { y: scaleLog([10 ** from, 10 ** to], range).clamp(true), ticks, isLog: true };
  }
  const y = scaleLinear([low, Math.max(high, low + least)], range).nice(4);
  return { y, ticks: y.ticks(4), isLog: false };
}

/** Curves over the drive's time. `least` is the smallest range that is worth a chart's height. */
export function timeChart(timeLine: TimeLine, title: string, curves: readonly Curve[], least: number = 0.01): Markup {
  const x = timeScale(timeLine);
  const points = curves.map(({ series }) => envelope(series, x));
  const { y, ticks, isLog } = valueAxis(points, least);
  const draw = line<Point>(
    ([time]) => x(time),
    ([, value]) => y(Math.max(value, y.domain()[0])),
  )
    .defined(([, value]) => Number.isFinite(value))
    .digits(1);
  const digitsOf = (step: number): number => Math.max(0, Math.ceil(-Math.log10(step) - 1e-6));
  const grid = ticks.map((tick) => {
    const label = decimal(tick, digitsOf(isLog ? tick : ticks[1] - ticks[0]));
    return html`<path ${tick === 0 ? html`stroke="#98a3ae"` : html`class="grid"`} d="M${LEFT} ${y(tick)}H${WIDTH - RIGHT}"/><text x="${LEFT - 7}" y="${y(tick) + 4}" text-anchor="end">${label}</text>`;
  });
  const shaded = timeLine.statuses.some(({ status }) => status === "coasting");
  const shade: LegendEntry[] = shaded
    ? [{ label: STATUSES.coasting.label, colour: COASTING_SHADE, shape: "area" }]
    : [];
  return html`<figure>${legend(isLog ? `${title}, logarithmic` : title, [...curves, ...shade])}
<svg viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="${title}">
${bands(timeLine, "coasting", COASTING_SHADE, TOP, HEIGHT - BOTTOM)}${timeAxis(timeLine, TOP, HEIGHT - BOTTOM)}${grid}
${curves.map(({ colour, shape }, i) => html`<path class="line" stroke="${colour}" ${shape === "dashes" ? html`stroke-width="1.1" stroke-dasharray="4 3"` : html`stroke-width="1.4"`} d="${draw(points[i])}"/>\n`)}
</svg></figure>`;
}

/** The status as a strip, with each one's share of the frames. */
export function statusStrip(timeLine: TimeLine, counts: Readonly<Record<string, number>>, frames: number): Markup {
  const present = Object.entries(STATUSES).filter(([status]) => counts[status] > 0);
  const entries = present.map(
    ([status, { label, colour }]): LegendEntry => ({
      label: `${label}, ${percent(counts[status] / frames)}`,
      colour,
      shape: "area",
    }),
  );
  const sensors = [...new Set(timeLine.faults.map(({ sensor }) => sensor))];
  if (sensors.length > 0) entries.push({ label: "a sensor disagreed", colour: FAULT_COLOUR, shape: "area" });
  const rows = sensors.map((name, i) => {
    const [top, spans] = [4 + ROW * (i + 1), timeLine.faults.filter(({ sensor }) => sensor === name)];
    return html`<g class="fault">${bandsOf(timeLine, spans, FAULT_COLOUR, top, top + 18)}<text x="${LEFT - 7}" y="${top + 13}" text-anchor="end">${name}</text></g>`;
  });
  const bottom = ROW * (sensors.length + 1);
  return html`<figure>${legend("Status while driving", entries)}
<svg viewBox="0 0 ${WIDTH} ${bottom + ROW}" role="img" aria-label="Status over time">${timeAxis(timeLine, 4, bottom)}
${present.map(([status, { colour }]) => bands(timeLine, status, colour, 4, ROW))}${rows}</svg></figure>`;
}
