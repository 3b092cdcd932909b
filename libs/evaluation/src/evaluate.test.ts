import { WorldFrame } from "@fleetpose/geodesy";
import { DEGREE, type Pose, se3, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { addToMoments, plainRmse, rigidRmse, startMoments } from "./alignment.ts";
import { onCircle, sample, stamps } from "./drives.testing.ts";
import { evaluate } from "./evaluate.ts";
import { localView } from "./local-view.ts";
import { pairsOf } from "./pairing.ts";

const vectors = (size: number) => fc.tuple(...[0, 1, 2].map(() => fc.double({ min: -size, max: size, noNaN: true })));
const poses = fc.record({ rotation: vectors(3).map((v) => so3.exp(v)), translation: vectors(1000) });
const seeded = { seed: 1, numRuns: 40 };
const TIMES = stamps(0, 30, 10);
const truth = sample(TIMES, onCircle);
const straight = (time: number): Pose => ({ rotation: so3.IDENTITY, translation: [10 * time, 0, 0] });
const shifted = (pose: Pose, by: Vec3): Pose => ({ ...pose, translation: vec3.add(pose.translation, by) });

describe("alignment", () => {
  it.each([
    ["a circle", onCircle],
    ["a straight line", straight],
    ["a standstill", () => onCircle(3)],
  ])("undoes any rigid motion of %s, attitudes included", (_, path) => {
    const reference = sample(stamps(0, 20, 2), path);
    fc.assert(
      fc.property(poses, fc.constantFrom("origin", "se3", "sim3"), (moved, align) => {
        const result = evaluate(
          sample(stamps(0, 20, 2), (time) => se3.compose(moved, path(time))),
          reference,
          { align },
        );
        expect(result.ate.max).toBeLessThan(1e-8);
        expect(Math.max(...result.angles.map(({ max }) => max))).toBeLessThan(1e-6);
      }),
      seeded,
    );
  });

  it("finds a scale only under sim3", () => {
    const half = sample(TIMES, (time) => ({
      ...onCircle(time),
      translation: vec3.scale(onCircle(time).translation, 0.5),
    }));
    const fitted = evaluate(half, truth, { align: "sim3" });
    expect(fitted.referenceFromEstimate.scale).toBeCloseTo(2, 10);
    expect(fitted.rpe.max).toBeLessThan(1e-9);
    expect(evaluate(half, truth).ate.rmse).toBeGreaterThan(20);
  });

  it("does not fit a mirror image", () => {
    const mirrored = (time: number) => shifted(onCircle(time), [0, 0, -2 * onCircle(time).translation[2]]);
    expect(evaluate(sample(TIMES, mirrored), truth).ate.rmse).toBeGreaterThan(0.5);
  });

  it("keeps a centimetre's digits in the running moments of 200 km", () => {
    const road = (time: number): Pose => ({
      rotation: so3.IDENTITY,
      translation: [20 * time, 3000 * Math.sin(time / 900), 0],
    });
    const times = stamps(0, 10_000, 0.5);
    const estimate = sample(times, (time) => shifted(road(time), [0.3, 0, time % 4 === 0 ? 0.01 : -0.01]));
    const moments = startMoments();
    for (const pair of pairsOf(estimate, sample(times, road), vec3.ZERO)) addToMoments(moments, pair);
    expect(rigidRmse(moments)).toBeCloseTo(0.01, 7);
    expect(plainRmse(moments)).toBeCloseTo(Math.hypot(0.3, 0.01), 7);
  });
});

describe("errors", () => {
  it("are given by axis with their sign, and by angle across ±180°", () => {
    const turned = (time: number) =>
      se3.compose(shifted(onCircle(time), [0.3, -0.4, 0]), {
        rotation: so3.exp([0, 0, DEGREE]),
        translation: vec3.ZERO,
      });
    const { ate, axes, angles } = evaluate(
      sample(stamps(0.05, 29.95, 10), turned),
      sample(stamps(0, 30, 33), onCircle),
      { align: "none" },
    );
    expect(ate.median).toBeCloseTo(0.5, 3);
    expect(axes[1].mean).toBeCloseTo(-0.4, 3);
    expect(axes[1].meanAbsolute).toBeCloseTo(0.4, 3);
    expect(angles[2].mean).toBeCloseTo(DEGREE, 8);
    expect(angles[2].max).toBeCloseTo(DEGREE, 8);
  });

  it("of a track that is 1 % too long are 1 % over any step", () => {
    const [long, exact] = [sample(TIMES, (time) => straight(1.01 * time)), sample(TIMES, straight)];
    const rpe = (size: number, unit) => evaluate(long, exact, { delta: { size, unit } }).rpe?.mean;
    expect(rpe(5, "frames")).toBeCloseTo(0.05, 9);
    expect(rpe(2, "s")).toBeCloseTo(0.2, 9);
    expect(rpe(10, "m")).toBeCloseTo(0.1, 9);
    expect(rpe(1000, "m")).toBeUndefined();
    expect(evaluate(long, exact).drift.percent).toBeCloseTo(1, 1);
  });

  it("have no drift under 100 m", () => {
    const short = sample(stamps(0, 9, 10), straight);
    expect(evaluate(short, short).drift).toEqual({ percent: null, degreesPer100m: null, segments: 0 });
  });

  it("are taken at the point that a reference of positions follows", () => {
    const leverArm: Vec3 = [1, -0.5, 2];
    const antenna = sample(
      stamps(0, 30, 1),
      (time) => shifted(onCircle(time), so3.rotate(onCircle(time).rotation, leverArm)),
      { attitude: false },
    );
    const result = evaluate(truth, antenna, { align: "none", leverArm });
    expect(result.ate.max).toBeLessThan(1e-9);
    expect(result).toMatchObject({ angles: null, rpeAngle: null, drift: { degreesPer100m: null } });
    expect(evaluate(truth, antenna, { align: "none" }).ate.mean).toBeCloseTo(vec3.norm(leverArm), 9);
  });

  it("lie along the local axes, for two origins 100 km apart", () => {
    const near = new WorldFrame({ latitude: 0.8, longitude: 0.2, height: 100 });
    const far = new WorldFrame({ latitude: 0.81, longitude: 0.22, height: 900 });
    const raised = (time: number): Pose => {
      const place = near.toGeodetic(onCircle(time).translation);
      return { rotation: so3.IDENTITY, translation: far.fromGeodetic({ ...place, height: place.height + 1 }) };
    };
    const reference = sample(TIMES, raised, { origin: far.origin, attitude: false });
    const { axes } = evaluate(sample(TIMES, onCircle, { origin: near.origin }), reference, { align: "none" });
    expect(axes[2].mean).toBeCloseTo(-1, 6);
    expect(Math.max(axes[0].max, axes[1].max)).toBeLessThan(1e-6);
  });
});

describe("pairing", () => {
  const against = (times: number[], estimate = truth) => evaluate(estimate, sample(times, onCircle), { align: "none" });

  it("interpolates a denser reference at the estimate's times", () => {
    const { ate, pairs } = against(stamps(-1.003, 31, 100));
    expect(pairs).toBe(TIMES.length - 1);
    expect(ate.max).toBeLessThan(1e-4);
  });

  it("interpolates the estimate at the times of a sparser reference, whose chords would be 25 cm off", () => {
    const { ate, pairs } = against(stamps(0.53, 29.53, 1));
    expect(pairs).toBe(30);
    expect(ate.max).toBeLessThan(0.003);
  });

  it("bridges no gap in either", () => {
    const isKept = (time: number) => time < 10 || time > 11.2;
    const slow = sample(stamps(0.5, 29.5, 1), onCircle);
    const { series } = against(stamps(0.003, 31, 100).filter(isKept), slow);
    expect([...series.times.subarray(8, 12)]).toEqual([8, 9, 11, 12]);
    expect(against(stamps(0.53, 29.53, 1), sample(TIMES.filter(isKept), onCircle)).pairs).toBe(29);
  });

  it("gives ascending pairs close to the path, at any two rates", () => {
    const rates = fc.double({ min: 1, max: 60, noNaN: true });
    fc.assert(
      fc.property(rates, rates, fc.double({ min: -1, max: 1, noNaN: true }), (own, other, offset) => {
        const { series, ate } = against(stamps(offset, 10, other), sample(stamps(0, 10, own), onCircle));
        expect(series.times.every((time, i) => i === 0 || time > series.times[i - 1])).toBe(true);
        expect(series.times.length).toBeGreaterThanOrEqual(9 * Math.min(own, other) - 3);
        // A chord of t seconds strays a·t²/8 from the arc.
        expect(ate.max).toBeLessThan((2.1 * (1.5 / Math.max(own, other)) ** 2) / 8 + 1e-4);
      }),
      seeded,
    );
  });

  it("names both spans of time where they do not meet", () => {
    expect(() => against(stamps(100, 110, 1))).toThrow(/1750000000.000 to 1750000030.000 s.*1750000100.000 to/);
  });
});

it("gives sigmas along the local axes, a quarter of the way round the Earth", () => {
  const origin = { latitude: 0, longitude: 0, height: 0 };
  const translation = new WorldFrame(origin).fromGeodetic({ ...origin, longitude: Math.PI / 2 });
  const covariance = Array.from({ length: 36 }, (_, i) => (i % 7 === 0 ? (i / 7 + 1) ** 2 : 0));
  const view = localView({ origin, worldFromBody: { ...se3.IDENTITY, translation }, velocity: [1, 0, 0], covariance });
  expect(vec3.distance(view.sigma, [6, 5, 4])).toBeLessThan(1e-9);
  expect(vec3.distance(view.velocity, [0, 0, 1])).toBeLessThan(1e-9);
  expect(view.sigmaHeading).toBeCloseTo(1, 9);
});
