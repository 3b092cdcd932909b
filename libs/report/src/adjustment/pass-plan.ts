import { line } from "d3-shape";
import { legend } from "../blocks.ts";
import { html, type Markup } from "../markup.ts";
import { COLOURS, elapsed, length } from "../wording.ts";
import type { PassCurves, PassSummary } from "./summary.ts";

const [WIDTH, MOST_HEIGHT, MARGIN] = [960, 320, 36];

/** The most points of one line, and the number of times that are marked on it. */
const [MOST_POINTS, MARKS] = [1500, 4];

/** By how many directions are loose. */
const STYLES = [
  { label: "Held", colour: COLOURS.blue },
  { label: "Loose in some direction", colour: COLOURS.orange },
  { label: "Loose in all", colour: COLOURS.red },
];

/** Where a pass was held and where not, with grid north up. */
export function passPlan({ unconstrained, start }: PassSummary, { times, positions }: PassCurves): Markup {
  const [[west, east], [south, north]] = [0, 1].map((axis) =>
    positions.reduce(
      ([low, high], position) => [Math.min(low, position[axis]), Math.max(high, position[axis])],
      [Infinity, -Infinity],
    ),
  );
  const scale = Math.min(
    (WIDTH - 4 * MARGIN) / Math.max(east - west, 10),
    (MOST_HEIGHT - 2 * MARGIN) / Math.max(north - south, 10),
  );
  const height = (north - south) * scale + 2 * MARGIN;
  const pixel = (i: number): [number, number] => [
    WIDTH / 2 + (positions[i][0] - (west + east) / 2) * scale,
    MARGIN + (north - positions[i][1]) * scale,
  ];
  const stride = Math.ceil(times.length / MOST_POINTS);
  const stroke = (from: number, to: number, style: number): Markup => {
    const shown = [...times.keys()].filter((i) => i % stride === 0 && times[i] >= from && times[i] <= to);
    return html`<path class="line" stroke="${STYLES[style].colour}" stroke-width="4" d="${line().digits(1)(shown.map(pixel)) ?? ""}"/>\n`;
  };
  const marks = Array.from({ length: MARKS + 1 }, (_, k) => Math.round(((times.length - 1) * k) / MARKS)).map((i) => {
    const [x, y] = pixel(i);
    return html`<circle cx="${x}" cy="${y}" r="3.5" fill="#fff" stroke="${COLOURS.ink}"/><text class="halo" x="${x + 8}" y="${y - 7}">${elapsed(times[i])}</text>`;
  });
  const bar = 10 ** Math.floor(Math.log10(200 / scale));
  return html`<figure>${legend("Plan, grid north up", STYLES)}
<svg viewBox="0 0 ${WIDTH} ${height}" role="img" aria-label="Plan of the pass"><rect width="${WIDTH}" height="${height}" fill="#f4f6f8"/>
${stroke(0, Infinity, 0)}${unconstrained.map((loose) => stroke(loose.start - start, loose.end - start, loose.directions.length === 3 ? 2 : 1))}${marks}
<path d="M16 ${height - 12}h${bar * scale}" stroke="${COLOURS.ink}" stroke-width="3"/><text class="halo" x="16" y="${height - 19}">${length(bar)}</text></svg></figure>`;
}
