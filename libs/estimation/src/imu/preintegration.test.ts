import { dense, so3, vec3 } from "@fleetpose/geometry";
import { expect, test } from "vitest";
import { seededNoise } from "../../../../test/support/noise.testing.ts";
import { createNoiseMeter, measuredNoise, measureNoise } from "./noise-meter.ts";
import { deltaCovariance, integrate, NO_BIAS, preintegrate, withBias } from "./preintegration.ts";
import { longestGap } from "./samples.ts";

const sampled = (seconds, read) =>
  Array.from({ length: seconds * 200 + 1 }, (_, i) => [i / 200, ...read(i / 200)]).flat();
const apart = (a, b) => [
  ...so3.log(so3.between(a.rotation, b.rotation)),
  ...vec3.sub(b.position, a.position),
  ...vec3.sub(b.velocity, a.velocity),
];

test("a steady turn integrates to its circle, and back again", () => {
  const samples = sampled(2, () => [0, 5, 0, 0, 0, 0.5]);
  const delta = integrate(samples, 0, 2, NO_BIAS);
  // At 10 m/s on a circle of 20 m, less the straight line that the starting velocity gives.
  expect(vec3.distance(delta.position, [20 * Math.sin(1) - 20, 20 * (1 - Math.cos(1)), 0])).toBeLessThan(1e-4);
  expect(vec3.distance(delta.velocity, [10 * Math.cos(1) - 10, 10 * Math.sin(1), 0])).toBeLessThan(1e-4);
  expect(vec3.norm(integrate(samples, 2, 0, NO_BIAS, delta).position)).toBeLessThan(1e-4);
});

test("the bias Jacobians equal integrating again with another bias", () => {
  const samples = sampled(0.2, (t) => [1 + Math.sin(9 * t), 2, 9.8, 0.5 * Math.cos(7 * t), -0.3, 0.8]);
  const imu = preintegrate(samples, 0.003, 0.197, NO_BIAS);
  for (const bias of [
    { gyro: [1e-5, -2e-5, 3e-5], accel: vec3.ZERO },
    { gyro: vec3.ZERO, accel: [1e-3, 2e-3, -1e-3] },
  ]) {
    const again = integrate(samples, 0.003, 0.197, bias);
    expect(Math.hypot(...apart(withBias(imu, bias), again))).toBeLessThan(1e-3 * Math.hypot(...apart(imu, again)));
  }
});

test("the covariance whitens the deltas of noisy samples", () => {
  const random = seededNoise(1);
  const [gyro, accel] = [0.02, 0.01];
  const read = (noise) => [
    ...vec3.add([1, 0, 9.8], random.vector(noise * accel * Math.sqrt(200))),
    ...vec3.add([0, 0, 0.2], random.vector(noise * gyro * Math.sqrt(200))),
  ];
  const clean = integrate(
    sampled(0.2, () => read(0)),
    0,
    0.2,
    NO_BIAS,
  );
  const whitener = dense.whitener(
    deltaCovariance(clean, { gyro: Array(3).fill(gyro ** 2), accel: Array(3).fill(accel ** 2) }),
    9,
  );
  const runs = Array.from({ length: 1500 }, () =>
    dense.multiply(
      whitener,
      Float64Array.from(
        apart(
          clean,
          integrate(
            sampled(0.2, () => read(1)),
            0,
            0.2,
            NO_BIAS,
          ),
        ),
      ),
      9,
      9,
      1,
    ),
  );
  for (let axis = 0; axis < 9; axis++) {
    expect(Math.sqrt(runs.reduce((sum, run) => sum + run[axis] ** 2, 0) / runs.length)).toBeCloseTo(1, 0.7);
  }
});

test("the meter finds the noise density under a vehicle's smooth motion", () => {
  const random = seededNoise(2);
  const meter = createNoiseMeter();
  const found = [];
  const samples = sampled(30, (t) => [
    ...vec3.add([2 * Math.sin(t), 0, 9.8], random.vector(2e-3 * Math.sqrt(200))),
    ...vec3.add([0, 0, 0.3 * Math.cos(t)], random.vector(1e-4 * Math.sqrt(200))),
  ]);
  for (let second = 0; second < 30; second++) {
    measureNoise(meter, samples.slice(1400 * second, 1400 * (second + 1)));
    if (second > 10) found.push(measuredNoise(meter));
  }
  const density = (pick) => Math.sqrt(found.reduce((sum, noise) => sum + pick(noise), 0) / found.length);
  expect(density(({ accel }) => accel[0]) / 2e-3).toBeCloseTo(1, 0.6);
  expect(density(({ gyro }) => gyro[2]) / 1e-4).toBeCloseTo(1, 0.6);
});

test("a gap counts from the sample before an interval to the one after it", () => {
  const samples = [0, 0.1, 0.6, 0.7].flatMap((time) => [time, 0, 0, 0, 0, 0, 0]);
  expect([
    longestGap(samples, 0.2, 0.3),
    longestGap(samples, 0, 0.1),
    longestGap(samples, 0.7, 1.7),
    longestGap([], 0, 1),
  ]).toEqual([0.5, 0.1, 1, Infinity]);
});
