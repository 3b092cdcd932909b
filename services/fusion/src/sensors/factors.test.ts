import { integrate, NO_BIAS, preintegrate, retract } from "@fleetpose/estimation";
import { dense, mat3, so3 } from "@fleetpose/geometry";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { linearize, SENSORS } from "./index.ts";

const linearizeFactor = (factor, state, next) => linearize({ factor, weight: 0.8, scales: [0.5, 2] }, state, next);

const SIZE = 24;

/** Random parts for a factor, from a list of numbers between −1 and 1. */
function randomParts(numbers) {
  let used = 0;
  const one = () => numbers[used++ % numbers.length];
  const vector = (size = 1) => [size * one(), size * one(), size * one()];
  const rotation = (size = 1) => so3.exp(vector(size));
  const samples = Array.from({ length: 12 }, (_, i) => [i * 0.01, ...vector(10), ...vector(1)]).flat();
  const state = (turn) => ({
    rotation: turn,
    values: Float64Array.from([
      0,
      0,
      0,
      ...vector(5),
      ...vector(10),
      ...Array.from({ length: SIZE - 9 }, () => 0.2 * one()),
    ]),
  });
  const propagation = () => ({
    delta: integrate(samples, 0.05, 0.05 + 0.05 * one(), NO_BIAS),
    rate: vector(),
    force: vector(10),
    gravity: [0, 0, -9.8],
    rest: 0.1 * one(),
    clocks: [
      [22, 1],
      [23, -1],
    ],
  });
  const whitener = (rows, columns = rows) => Float64Array.from({ length: rows * columns }, one);
  const motion = () => ({
    velocityByMove: mat3.fromRows(vector(), vector(), vector()),
    rate: vector(),
    force: vector(3),
  });
  return { motion, one, vector, rotation, samples, state, propagation, whitener };
}

const FACTORS = {
  attitude: (r, turn) => ({
    worldFromBody: so3.multiply(turn, r.rotation(0.3)),
    propagation: r.propagation(),
    whitener: r.whitener(3),
  }),
  "constant-velocity": (r) => ({ duration: 0.1, turn: r.rotation(0.3), whitener: r.whitener(9) }),
  direction: (r) => ({
    inBody: r.vector(),
    measured: r.vector(),
    propagation: r.propagation(),
    askew: 9,
    whitener: r.whitener(3),
  }),
  "gnss-position": (r) => ({
    measured: r.vector(5),
    propagation: r.propagation(),
    leverArm: r.vector(),
    leverArmError: 9,
    bias: { index: 12, scale: mat3.fromRows(r.vector(), r.vector(), r.vector()) },
    whitener: r.whitener(3),
  }),
  "gnss-velocity": (r) => ({
    measured: r.vector(5),
    propagation: r.propagation(),
    leverArm: r.vector(),
    leverArmError: 9,
    whitener: r.whitener(3),
  }),
  imu: (r) => ({
    imu: preintegrate(r.samples, 0.005, 0.105, { gyro: r.vector(0.1), accel: r.vector(0.1) }),
    blocks: { gyroBias: 9, accelBias: 12, gyroScale: 15 },
    meanRate: r.vector(),
    earthRate: r.vector(1e-4),
    gravity: [0.01, 0, -9.8],
    whitener: r.whitener(9),
  }),
  lidar: (r) => ({
    previousFromBody: { rotation: r.rotation(0.3), translation: r.vector() },
    from: r.propagation(),
    to: r.propagation(),
    mount: { index: 9, pivot: r.vector() },
    sweepError: 12,
    shortfall: 18,
    whitener: r.whitener(5, 6),
  }),
  map: (r, turn) => ({
    worldFromSweep: { rotation: so3.multiply(turn, r.rotation(0.3)), translation: r.vector(5) },
    propagation: r.propagation(),
    mount: { index: 9, pivot: r.vector() },
    sweepError: 12,
    whitener: r.whitener(5, 6),
  }),
  "no-slip": (r) => ({ motion: r.motion(), axis: 9, gains: 12, sigmas: [0.5, 0.7] }),
  "random-walk": (r) => ({
    duration: 0.1,
    persistence: Array.from({ length: SIZE - 9 }, r.one),
    sigmas: Array.from({ length: SIZE - 9 }, () => 1.5 + r.one()),
    integrators: [12],
    steps: [[13, r.one()]],
  }),
  standstill: () => ({ sigmas: [0.5, 0.6, 0.7] }),
  wheel: (r) => ({
    measured: 5 * r.one(),
    motion: r.motion(),
    index: 9,
    clocks: r.propagation().clocks,
    offset: r.one(),
    acceleration: r.one(),
    sigma: 0.5,
  }),
};

function numericalJacobian(factor, state, next, columns) {
  const residualAt = (column, amount) => {
    const step = new Float64Array(SIZE);
    step[column % SIZE] = amount;
    return column < SIZE
      ? linearizeFactor(factor, retract(state, step), next).residual
      : linearizeFactor(factor, state, retract(next, step)).residual;
  };
  return Array.from({ length: columns }, (_, column) =>
    dense.addInPlace(residualAt(column, 1e-6), residualAt(column, -1e-6), -1).map((d) => d / 2e-6),
  );
}

test("every sensor's factors are among those tested", () => {
  const kinds = SENSORS.flatMap(({ factors = {} }) => Object.keys(factors));
  expect([...kinds, "random-walk"].sort()).toEqual(Object.keys(FACTORS).sort());
});

describe("a factor's Jacobian equals its central differences", () => {
  const numbers = fc.array(fc.integer({ min: -1000, max: 1000 }), { minLength: 211, maxLength: 211 });
  test.each(Object.keys(FACTORS))("%s", (kind) => {
    fc.assert(
      fc.property(fc.noBias(numbers), (whole) => {
        const random = randomParts(whole.map((n) => n / 1000));
        const turn = random.rotation(3);
        const [state, next] = [random.state(turn), random.state(so3.multiply(turn, random.rotation(0.3)))];
        const factor = { kind, ...FACTORS[kind](random, turn) };
        const { rows, columns, jacobian } = linearizeFactor(factor, state, next);
        const numerical = numericalJacobian(factor, state, next, 2 * SIZE);
        const errors = numerical.flatMap((column, j) =>
          Array.from({ length: rows }, (_, i) => Math.abs(column[i] - (j < columns ? jacobian[i * columns + j] : 0))),
        );
        expect(Math.max(...errors)).toBeLessThan(1e-6);
      }),
      { seed: 1, numRuns: 20, endOnFailure: true },
    );
  });
});
