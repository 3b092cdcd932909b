import { vec3 } from "@fleetpose/geometry";
import { expect, test } from "vitest";
import { driveWithOnly, largest, mean, valuesOf } from "../drive.testing.ts";

test.each([1, 2, 3])("wheel speed is off by 1 to 3 percent, with seed %i", (seed) => {
  const drive = driveWithOnly("wheel", "tunnel", { seed, duration: 20 });
  const samples = valuesOf(drive, "WheelBatch").flatMap((batch) => batch.samples);
  const scale = mean(samples.map(({ time, speed }) => speed / vec3.norm(drive.truthAt(time).velocity)));
  expect(samples).toHaveLength(1000);
  expect(Math.abs(scale - 1)).toSatisfy((error) => error > 0.009 && error < 0.031);
});

test("a standing wheel reads zero", () => {
  const batches = valuesOf(driveWithOnly("wheel", "harbour", { wheel: true, duration: 3 }), "WheelBatch");
  expect(batches).toHaveLength(30);
  expect(largest(batches.flatMap(({ samples }) => samples.map(({ speed }) => speed)))).toBe(0);
});
