import { DEGREE } from "@fleetpose/geometry";
import { expect, it } from "vitest";
import { GeoJsonWriter } from "./geojson.ts";

it("joins the stretches of each status, and cuts at the antimeridian", () => {
  const parts = [];
  const writer = new GeoJsonWriter({ write: (part) => parts.push(part) }, { vehicle: "v", drive: "d" });
  writer.add({ time: 0n, place: null, status: "local" });
  for (const [longitude, status] of [
    [179.7, "tracking"],
    [179.8, "coasting"],
    [179.9, "coasting"],
    [-179.9, "coasting"],
  ]) {
    writer.add({
      time: 0n,
      place: { latitude: -16 * DEGREE, longitude: longitude * DEGREE, height: 5 },
      sigma: [3, 4, 1],
      status,
    });
  }
  writer.end();
  const { features } = JSON.parse(parts.join(""));
  expect(features.map(({ geometry }) => geometry)).toEqual([
    {
      type: "LineString",
      coordinates: [
        [179.7, -16, 5],
        [179.8, -16, 5],
      ],
    },
    {
      type: "LineString",
      coordinates: [
        [179.8, -16, 5],
        [179.9, -16, 5],
      ],
    },
    { type: "Point", coordinates: [-179.9, -16, 5] },
  ]);
  expect(features[1].properties).toMatchObject({ status: "coasting", max_sigma_horizontal: 5 });
});
