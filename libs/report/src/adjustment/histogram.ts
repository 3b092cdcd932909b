import { scaleBand, scaleLinear } from "d3-scale";
import { legend } from "../blocks.ts";
import { html, type Markup } from "../markup.ts";
import { COLOURS } from "../wording.ts";
import type { PassSummary } from "./summary.ts";

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [960, 210, 52, 16, 8, 24];

const SIDES = [
  { key: "before", label: "Before", colour: COLOURS.orange, shape: "area" },
  { key: "after", label: "After", colour: COLOURS.blue, shape: "area" },
] as const;

/** Before and after, side by side in each bin. */
export function histogram(distances: NonNullable<PassSummary["cloud_to_cloud"]>, edges: readonly number[]): Markup {
  const millimetres = edges.map((edge) => Math.round(1000 * edge));
  const labels = [...millimetres.map((edge, i) => `${millimetres[i - 1] ?? 0}–${edge}`), `over ${millimetres.at(-1)}`];
  const shares = SIDES.map(({ key }) => distances[key].histogram.map((count) => (100 * count) / distances.samples));
  const x = scaleBand(labels, [LEFT, WIDTH - RIGHT]).padding(0.2);
  const y = scaleLinear([0, Math.max(...shares.flat())], [HEIGHT - BOTTOM, TOP]).nice(4);
  const half = x.bandwidth() / 2;
  const grid = y
    .ticks(4)
    .map(
      (tick) =>
        html`<path class="grid" d="M${LEFT} ${y(tick)}H${WIDTH - RIGHT}"/><text x="${LEFT - 7}" y="${y(tick) + 4}" text-anchor="end">${tick} %</text>`,
    );
  const bins = labels.map((label, bin) => {
    const left = x(label) ?? 0;
    const bars = SIDES.map(
      ({ colour }, side) =>
        html`<rect class="bin" x="${left + side * half}" y="${y(shares[side][bin])}" width="${half - 1}" height="${y(0) - y(shares[side][bin])}" fill="${colour}"/>`,
    );
    return html`${bars}<text x="${left + half}" y="${HEIGHT - 7}" text-anchor="middle">${label}</text>\n`;
  });
  const title = "Cloud-to-cloud distance, mm";
  return html`<figure>${legend(title, SIDES)}
<svg viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="${title}">${grid}${bins}</svg></figure>`;
}
