import { TrajectoryBuilder } from "@fleetpose/evaluation";
import { so3 } from "@fleetpose/geometry";
import { packPoints } from "@fleetpose/messages";
import { decode } from "fast-png";
import { expect, it } from "vitest";
import { MapCloud } from "./map-cloud.ts";
import { mapPicture } from "./map-picture.ts";
import { html } from "./markup.ts";
import { envelope } from "./time-chart.ts";
import { duration, elapsed, percent } from "./wording.ts";

const block = (points: number[]) => packPoints({ count: points.length / 3, positions: Float32Array.from(points) });

it("escapes text wherever it is nested, and markup never", () => {
  const text = `<a b="c">&'`;
  expect(String(html`<p title="${text}">${[html`<b>${text}</b>`, null, false, 1.26]}</p>`)).toBe(
    '<p title="&#60;a b=&#34;c&#34;&#62;&#38;&#39;"><b>&#60;a b=&#34;c&#34;&#62;&#38;&#39;</b>1.3</p>',
  );
});

it("keeps a one-sample spike and a gap of a long series in a few points", () => {
  const times = Float64Array.from({ length: 100_000 }, (_, i) => i / 10 + (i < 50_000 ? 0 : 500));
  const points = envelope({ times, values: times.map((_, i) => (i === 77_777 ? 9 : i % 2)) }, (time) => time / 100);
  expect(points.length).toBeLessThan(220);
  expect(points).toContainEqual([times[77_777], 9]);
  expect(points.filter(([, value]) => Number.isNaN(value))).toEqual([[5500, Number.NaN]]);
});

it("keeps a bounded, even sample of a long drive's keyframes", () => {
  const cloud = new MapCloud();
  const sweep = block(Array(3 * 20_000).fill(5));
  for (let i = 0n; i < 1500n; i++) cloud.add(i, sweep);
  expect(cloud.keyframes.reduce((sum, { points }) => sum + points.length / 3, 0)).toBeLessThanOrEqual(3_000_000);
  expect(cloud.keyframes.map(({ time }) => Number(time))).toEqual(Array.from({ length: 188 }, (_, i) => 8 * i));
});

it("draws a pole that is ahead of a northbound vehicle above it, darker than the road, and takes no reflection for the ground", () => {
  const [cloud, track] = [new MapCloud(), new TrajectoryBuilder()];
  track.add(7n, [100, 200, 30], so3.fromRollPitchYaw(0, 0, Math.PI / 2));
  const road = Array.from({ length: 400 }, (_, i) => [(i % 20) - 9.08, Math.floor(i / 20) - 19.08, -2]).flat();
  const [pole, reflection] = [
    [8.08, -0.08, 4],
    [-3, -5, -9],
  ];
  cloud.add(7n, block([...road, ...pole, ...reflection]));
  const url = mapPicture(cloud, track.build(null), { west: 84, north: 216, width: 32, height: 32 });
  const { width, data, palette } = decode(Buffer.from(url.split(",")[1], "base64"));
  const red = (column: number, row: number) => palette[data[row * width + column]][0];
  expect([...data].filter((shade) => shade > 1)).toHaveLength(1);
  expect(red(100, 49)).toBeLessThan(100);
  expect([red(150, 100), red(50, 100)]).toEqual([228, 255]);
});

it("spells times and shares without rounding them into something else", () => {
  expect([59.6, 3725, -3, -65].map(elapsed)).toEqual(["1:00", "1:02:05", "−0:03", "−1:05"]);
  expect([15.04, 179.7, 7500].map(duration)).toEqual(["15.0 s", "3 min 0 s", "2 h 5 min"]);
  expect([0, 0.00001, 0.99999, 1].map(percent)).toEqual(["0 %", "0.1 %", "99.9 %", "100 %"]);
});
