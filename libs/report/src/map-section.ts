import { createHash } from "node:crypto";
import { poseAt, type Trajectory } from "@fleetpose/evaluation";
import { seconds } from "@fleetpose/geodesy";
import { type Quat, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import { asBuffer } from "@fleetpose/messages";
import { section, table } from "./blocks.ts";
import { MAP_RESOLUTION, type MapCloud } from "./map-cloud.ts";
import type { MapFigures, SharpnessFigures } from "./map-figures.ts";
import { html, type Markup } from "./markup.ts";
import type { ReportInput } from "./report-input.ts";
import { SCENE_SCRIPT } from "./scene-script.ts";
import { count, decimal, duration, length, plural } from "./wording.ts";

/** 8 bytes each in the page. */
const MOST_POINTS = 200_000;
const MOST_TRACK_POINTS = 4000;
/** Metres that the first view shows beyond the track. */
const MARGIN = 40;

/** For the page's Content-Security-Policy, which lets this one script run and no other. */
export const SCENE_SCRIPT_SOURCE: string = `'sha256-${createHash("sha256").update(`${SCENE_SCRIPT}`).digest("base64")}'`;

function base64(values: Float32Array | Int16Array): string {
  return asBuffer(values).toString("base64");
}

/** Fills `turned` with some of the points, `stride` apart on average. */
function turnSome(points: Int16Array, rotation: Quat, stride: number, turned: Int16Array): void {
  const m = Float64Array.from(so3.toMatrix(rotation));
  for (let i = 0; i < turned.length / 3; i++) {
    // An even stride would fall in step with the beams, and keep only some of them.
    const at = 3 * Math.floor((i + ((i * 633) & 1023) / 1024) * stride);
    for (let row = 0; row < 3; row++)
      turned[3 * i + row] = m[3 * row] * points[at] + m[3 * row + 1] * points[at + 1] + m[3 * row + 2] * points[at + 2];
  }
}

/** A group for each keyframe: its place from `centre`, and how many of the points, along the world's axes, are its. */
function packPoints(
  { keyframes }: MapCloud,
  track: Trajectory,
  centre: Vec3,
): { groups: Float32Array; points: Int16Array } {
  const stride = Math.max(keyframes.reduce((sum, { points }) => sum + points.length / 3, 0) / MOST_POINTS, 1);
  const packed = new Int16Array(3 * (MOST_POINTS + keyframes.length));
  const groups: number[] = [];
  let filled = 0;
  for (const { time, points } of keyframes) {
    const pose = poseAt(track, seconds(time - track.epoch), 0);
    if (!pose?.rotation) continue;
    const kept = Math.floor(points.length / 3 / stride);
    turnSome(points, pose.rotation, stride, packed.subarray(filled, filled + 3 * kept));
    filled += 3 * kept;
    groups.push(...vec3.sub(pose.translation, centre), kept);
  }
  return { groups: Float32Array.from(groups), points: packed.subarray(0, filled) };
}

function scene({ track, cloud }: ReportInput): Markup {
  const poses = track.times.length;
  const shown = Math.min(poses, MOST_TRACK_POINTS);
  const places = Array.from({ length: shown }, (_, i) =>
    vec3.at(track.positions, 3 * Math.round((i * (poses - 1)) / (shown - 1 || 1))),
  );
  const middle = (axis: number): number => {
    const values = places.map((place) => place[axis]);
    return (Math.min(...values) + Math.max(...values)) / 2;
  };
  const centre: Vec3 = [middle(0), middle(1), middle(2)];
  const radius = MARGIN + Math.max(...places.map((place) => vec3.distance(place, centre)));
  const { groups, points } = packPoints(cloud, track, centre);
  const line = Float32Array.from(places.flatMap((place) => vec3.sub(place, centre)));
  return html`<figure class="scene"><canvas id="scene" width="960" height="540" tabindex="0" role="img"
aria-label="The map and the trajectory in 3D" data-unit="${`${MAP_RESOLUTION}`}" data-radius="${radius}"
data-track="${base64(line)}" data-groups="${base64(groups)}" data-points="${base64(points)}">The 3D view needs scripts.</canvas>
<div class="controls"><label for="scene-place">Along the drive</label><input id="scene-place" type="range" max="1000" value="0">
<button id="scene-in" aria-label="Zoom in">+</button><button id="scene-out" aria-label="Zoom out">−</button><button id="scene-reset">Whole drive</button></div>
<figcaption>${count(points.length / 3)} of the map's points, coloured by height against the vehicle, and the trajectory in red. Drag to
turn, hold Shift to move, and scroll to zoom once the view is clicked. The arrow keys, + and − do the same.</figcaption></figure>
<script type="module">${SCENE_SCRIPT}</script>`;
}

function sharpnessTable({ walls, ground }: SharpnessFigures): Markup | null {
  const millimetres = (metres: number): string => `${decimal(1000 * metres, 0)} mm`;
  const rows = Object.entries({ Walls: walls, Ground: ground }).flatMap(([name, one]) =>
    one ? [[name, count(one.patches), millimetres(one.median_m), millimetres(one.p90_m)]] : [],
  );
  return rows.length > 0
    ? table("numbers", ["Thickness, RMS", "Flat patches", "Median", "90th percentile"], rows)
    : null;
}

function note({ keyframes, loop_closures: closures, largest_correction_m: moved, localization }: MapFigures): string {
  const loops =
    closures > 0 ? `${plural(closures, "loop closure")} moved them by up to ${length(moved)}.` : "No loop closed.";
  const found =
    localization &&
    (localization.first_match_s === null
      ? `The drive was not found in version ${localization.version} of the map.`
      : `The vehicle was found in version ${localization.version} of the map after ${duration(localization.first_match_s)}, ` +
        `and matched to it ${plural(localization.matches, "time")}.`);
  const thickness =
    "Thickness is how far the points of several keyframes lie from a common plane; it includes the LiDAR's own noise.";
  return [`${plural(keyframes, "keyframe")}.`, loops, found, thickness].filter(Boolean).join(" ");
}

export function mapSection(input: ReportInput): Markup | null {
  const { map } = input.summary;
  if (!map || input.cloud.keyframes.length === 0) return null;
  return section("Map", note(map), scene(input), sharpnessTable(map.sharpness));
}
