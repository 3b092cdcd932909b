// The track seen from above, with north up.
import { firstNotBefore } from "@fleetpose/evaluation";
import { scaleLinear } from "d3-scale";
import { line } from "d3-shape";
import { type LegendEntry, legend } from "./blocks.ts";
import { MAP_RANGE } from "./map-cloud.ts";
import { type Extent, mapPicture } from "./map-picture.ts";
import { html, type Markup } from "./markup.ts";
import type { ReportInput } from "./report-input.ts";
import { COLOURS, decimal, elapsed, STATUSES } from "./wording.ts";

const [WIDTH, LEAST_HEIGHT, MOST_HEIGHT] = [960, 380, 640];

/** Pixels that are kept free between the track and the frame, and between two labels. */
const [MARGIN, LABEL_SPACING] = [48, 60];

/** Metres: the least that is shown, so that a vehicle that stood still has a plan too. */
const LEAST_SPAN = 10;

const MARK_STEPS = [5, 10, 20, 30, 60, 120, 300, 600, 1800, 3600, 7200];

type Point = [number, number];

interface Sheet {
  readonly extent: Extent;
  readonly height: number;
  readonly pixelsPerMetre: number;
  /** Of a pose among x, y, z triples. */
  place(positions: Float64Array, index: number): Point;
}

/** `surround` is the metres to show on each side of the track. */
function layOut(track: Float64Array, surround: number): Sheet {
  let [west, east, south, north] = [Infinity, -Infinity, Infinity, -Infinity];
  for (let at = 0; at < track.length; at += 3) {
    [west, east] = [Math.min(west, track[at]), Math.max(east, track[at])];
    [south, north] = [Math.min(south, track[at + 1]), Math.max(north, track[at + 1])];
  }
  const fit = (pixels: number, metres: number): number =>
    Math.min((pixels - 2 * MARGIN) / Math.max(metres, LEAST_SPAN), pixels / (metres + 2 * surround));
  const pixelsPerMetre = Math.min(fit(WIDTH, east - west), fit(MOST_HEIGHT, north - south));
  const wanted = (north - south) * pixelsPerMetre + 2 * Math.max(MARGIN, surround * pixelsPerMetre);
  const height = Math.round(Math.min(Math.max(wanted, LEAST_HEIGHT), MOST_HEIGHT));
  const size = { width: WIDTH / pixelsPerMetre, height: height / pixelsPerMetre };
  const extent = { west: (west + east - size.width) / 2, north: (south + north + size.height) / 2, ...size };
  return {
    extent,
    height,
    pixelsPerMetre,
    place: (positions: Float64Array, index: number): Point => [
      (positions[3 * index] - extent.west) * pixelsPerMetre,
      (extent.north - positions[3 * index + 1]) * pixelsPerMetre,
    ],
  };
}

function apart(a: Point, b: Point): number {
  return Math.hypot(a[0] - b[0], a[1] - b[1]);
}

/** Through the poses from `first` to `last`, without those that are within a pixel of the one before. */
function pathOf(
  sheet: Sheet,
  positions: Float64Array,
  first: number = 0,
  last: number = positions.length / 3 - 1,
): string {
  const points: Point[] = [];
  for (let i = first; i <= last; i++) {
    const point = sheet.place(positions, i);
    if (i === first || i === last || apart(point, points[points.length - 1]) >= 1) points.push(point);
  }
  return line().digits(1)(points) ?? "";
}

function graticule({ extent, height, pixelsPerMetre }: Sheet, axes: readonly string[]): Markup[] {
  const x = scaleLinear([extent.west, extent.west + extent.width], [0, WIDTH]);
  const y = scaleLinear([extent.north - extent.height, extent.north], [height, 0]);
  const eastings = x.ticks(6);
  const step = eastings[1] - eastings[0];
  const first = Math.ceil((extent.north - extent.height) / step);
  const northings = Array.from({ length: Math.ceil(height / pixelsPerMetre / step) }, (_, i) => (first + i) * step);
  const label = (value: number, axis: string): string => `${axis} ${decimal(value, 0)}`;
  return [
    ...eastings
      .filter((value) => x(value) > 60 && x(value) < WIDTH - 60)
      .map(
        (value) =>
          html`<path d="M${x(value)} 0V${height}" stroke="#0000001c"/><text class="halo" x="${x(value) + 4}" y="14">${label(value, axes[0])}</text>`,
      ),
    ...northings
      .filter((value) => y(value) > 34 && y(value) < height - 50)
      .map(
        (value) =>
          html`<path d="M0 ${y(value)}H${WIDTH}" stroke="#0000001c"/><text class="halo" x="5" y="${y(value) - 4}">${label(value, axes[1])}</text>`,
      ),
  ];
}

function scaleBar({ pixelsPerMetre, height }: Sheet): Markup {
  const most = 220 / pixelsPerMetre;
  const power = 10 ** Math.floor(Math.log10(most));
  const metres = power * ([5, 2].find((factor) => factor * power <= most) ?? 1);
  const width = metres * pixelsPerMetre;
  return html`<g class="scale-bar" transform="translate(20 ${height - 20})">
<rect x="-12" y="-22" width="${width + 40}" height="34" fill="#ffffffd9"/>
<rect class="bar" width="${width}" height="5" fill="#fff" stroke="${COLOURS.ink}"/><rect width="${width / 2}" height="5" fill="${COLOURS.ink}"/>
<text class="halo" y="-6" text-anchor="middle">0</text>
<text class="halo" x="${width}" y="-6" text-anchor="middle">${metres >= 1000 ? `${metres / 1000} km` : `${metres} m`}</text></g>`;
}

const NORTH_ARROW = html`<g class="north-arrow" transform="translate(${WIDTH - 30} 50)" stroke="${COLOURS.ink}" stroke-linejoin="round">
<path d="M0-20 9 12 0 5-9 12z" fill="#fff"/><path d="M0-20V5L-9 12z" fill="${COLOURS.ink}"/>
<text class="halo" y="-25" text-anchor="middle" font-weight="700">N</text></g>`;

/** The start, the end, and times between, which tie the plan to the charts. */
function marks(sheet: Sheet, { times, positions }: ReportInput["track"]): Markup[] {
  const last = times.length - 1;
  const step = MARK_STEPS.find((size) => times[last] / size <= 10) ?? times[last];
  const [start, end] = [sheet.place(positions, 0), sheet.place(positions, last)];
  const isLoop = apart(start, end) < LABEL_SPACING / 2;
  const placed = [
    { point: start, label: isLoop ? "Start, end" : "Start" },
    { point: end, label: isLoop ? "" : "End" },
  ];
  for (let time = step; time < times[last]; time += step) {
    const point = sheet.place(positions, firstNotBefore(times, time));
    if (time >= times[0] && placed.every((other) => apart(other.point, point) > LABEL_SPACING))
      placed.push({ point, label: elapsed(time) });
  }
  return placed.map(({ point: [x, y], label }, i) => {
    const dot = html`<circle cx="${x}" cy="${y}" r="${i < 2 ? 5 : 3}" fill="${i === 1 ? COLOURS.ink : "#fff"}" stroke="${COLOURS.ink}" stroke-width="1.5"/>`;
    return html`${dot}<text class="halo" x="${x + 8}" y="${y - 7}" font-weight="${i < 2 ? 700 : 400}">${label}</text>`;
  });
}

export function plan({ track, cloud, statuses, reference }: ReportInput): Markup {
  const hasMap = cloud.keyframes.length > 0;
  const sheet = layOut(track.positions, hasMap ? MAP_RANGE / 2 : 0);
  const indexAt = (time: number): number => Math.min(firstNotBefore(track.times, time), track.times.length - 1);
  const stretches = Object.entries(STATUSES).flatMap(([status, style]) => {
    const runs = statuses.filter((run) => run.status === status && run.to >= track.times[0]);
    const path = runs.map((run) => pathOf(sheet, track.positions, indexAt(run.from), indexAt(run.to))).join("");
    return path ? [{ ...style, path }] : [];
  });
  const entries: LegendEntry[] = [...stretches];
  if (reference) entries.push({ label: "Reference", colour: COLOURS.ink, shape: "dashes" });
  if (hasMap) entries.push({ label: "LiDAR, darker with height", colour: "#76828e", shape: "area" });
  const frame = track.origin
    ? "Metres east and north of the origin."
    : "Metres in the drive's own frame; north is not known.";
  return html`<figure id="plan"><svg viewBox="0 0 ${WIDTH} ${sheet.height}" role="img" aria-label="The track seen from above">
${hasMap && html`<image width="${WIDTH}" height="${sheet.height}" preserveAspectRatio="none" href="${mapPicture(cloud, track, sheet.extent)}"/>`}
${graticule(sheet, track.origin ? ["E", "N"] : ["x", "y"])}
<path class="line" stroke="#fff" stroke-width="6" d="${pathOf(sheet, track.positions)}"/>
${stretches.map(({ colour, path }) => html`<path class="line track" stroke="${colour}" stroke-width="3.5" d="${path}"/>\n`)}
${reference && html`<path class="line" stroke="${COLOURS.ink}" stroke-dasharray="4 4" d="${pathOf(sheet, reference.positions)}"/>`}
${marks(sheet, track)}${scaleBar(sheet)}${track.origin && NORTH_ARROW}
<rect x=".5" y=".5" width="${WIDTH - 1}" height="${sheet.height - 1}" fill="none" stroke="${COLOURS.ink}"/>
</svg>${legend("Final track", entries)}
<figcaption>${frame} Colours give the status while driving. Times count from the first frame, as in the charts.</figcaption></figure>`;
}
