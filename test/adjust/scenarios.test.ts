// Short cuts of the scenarios. test/bench/adjust-accuracy.ts runs them whole, over five seeds.
import { type Mark, NoOverlap } from "@fleetpose/adjustment";
import { se3, vec3 } from "@fleetpose/geometry";
import { type SimulatedPass, simulateSurvey } from "@fleetpose/simulation";
import { describe, expect, test } from "vitest";
import { errorsOf, largest, passOf, patchesOf, rms, sharedError, solve } from "./in-memory.ts";

const CUT = { duration: 20, columns: 500 };

function once<T>(make: () => T) {
  let value: T | undefined;
  return () => (value ??= make());
}

/** Only the lines of some seconds. */
function during(pass: SimulatedPass, from: number, to: number): SimulatedPass {
  return {
    ...pass,
    *lines() {
      for (const line of pass.lines()) {
        if (line.times[0] >= to) return;
        if (line.times[0] >= from) yield line;
      }
    },
  };
}

/** Where a pass's cloud has a true point, if it measured it at that time. */
function sightingOf(simulated: SimulatedPass, pass: number, time: number, point: vec3.Vec3) {
  const position = se3.apply(simulated.recordedAt(time), se3.apply(se3.inverse(simulated.truthAt(time)), point));
  return { pass, time, position, sigma: 0.005 };
}

describe("rail, against a reference", () => {
  const [first, bent] = simulateSurvey("rail", CUT);
  const reference = once(() => patchesOf(first));
  const pass = once(() => passOf(bent));
  const run = (settings = {}) => solve({ passes: [pass()], reference: reference() }, settings).passes[0];
  const joint = once(run);
  const errorOf = ({ correction }: ReturnType<typeof run>) => rms(errorsOf(bent, correction));

  test("41 cm of wandering error comes down to 1 cm, and the step is found", () => {
    expect(rms(errorsOf(bent))).toBeCloseTo(0.41, 2);
    expect(errorOf(joint())).toBeLessThan(0.01);
    expect(joint().steps?.map(({ jump }) => vec3.norm(jump))).toEqual([expect.closeTo(0.15, 1)]);
  });

  test("sections of 12 cm, which are 5000 on the whole line, do the joint solution no harm but slide when apart", () => {
    const sections = 1667;
    expect(errorOf(run({ sections }))).toBeLessThan(errorOf(joint()) + 0.001);
    expect(errorOf(run({ sections, method: "sections" }))).toBeGreaterThan(0.1);
  });

  test.each([
    [{ method: "rigid" }, 0.3],
    [{ method: "poles" }, 0.3],
    [{ method: "sections", sections: 7 }, 0.15],
  ])("the published method %j helps, but less", (settings, most) => {
    expect(errorOf(run(settings))).toSatisfy((error: number) => error > 0.02 && error < most);
  });

  test("a pass that is already good moves under 5 mm", () => {
    const good = simulateSurvey("rail", { ...CUT, errors: [0, 0] })[1];
    const { correction } = solve({ passes: [passOf(good)], reference: reference() }).passes[0];
    expect(largest(errorsOf(good, correction))).toBeLessThan(0.005);
  });

  test("a train that is parked in one pass does not pull it", () => {
    const beside = simulateSurvey("rail", { ...CUT, parkedTrain: true })[1];
    const { correction, distances } = solve({ passes: [passOf(beside)], reference: reference() }).passes[0];
    expect(distances.after.filter((distance) => distance > 0.2).length).toBeGreaterThan(0.05 * distances.after.length);
    expect(rms(errorsOf(beside, correction))).toBeLessThan(0.012);
  });

  test("where the overlap ends the correction fades with no jump, and the rest is reported", () => {
    // The passes run opposite ways, so this covers the first 11 s of the second.
    const { correction, loose } = solve({ passes: [pass()], reference: patchesOf(during(first, 9, 20)) }).passes[0];
    expect(rms(errorsOf(bent, correction).slice(300, 1000))).toBeLessThan(0.015);
    const beyond = Array.from({ length: 100 }, (_, i) => correction.shiftAt(10 + i / 10));
    expect(largest(beyond.slice(1).map((shift, i) => vec3.sub(shift, beyond[i])))).toBeLessThan(0.015);
    expect(vec3.norm(beyond[99])).toBeLessThan(0.8 * largest(beyond));
    expect(loose.at(-1)).toMatchObject({
      from: expect.closeTo(12.5, -0.4),
      to: expect.closeTo(20, 0),
      directions: [0, 1, 2],
    });
  });

  test("passes that share no surface are refused", () => {
    const apart = { passes: [passOf(during(bent, 0, 2))], reference: patchesOf(during(first, 0, 2)) };
    expect(() => solve(apart)).toThrow(NoOverlap);
  });

  test("control points alone bring a pass to them, and a mistyped one is outvoted", () => {
    const marks = Array.from({ length: 21 }, (_, time): Mark => {
      const point = se3.apply(bent.truthAt(time), [0, time % 2 ? 5 : -5, -2.5]);
      const position = vec3.add(point, [time === 15 ? 9 : 0, 0, 0]);
      return { sightings: [sightingOf(bent, 0, time, point)], known: { position, sigma: 0.003 } };
    });
    const { passes, marks: residuals } = solve({ passes: [pass()], marks });
    expect(rms(errorsOf(bent, passes[0].correction))).toBeLessThan(0.025);
    expect(residuals.map(({ after }) => vec3.norm(after[0]) > 0.03)).toEqual(marks.map((_, i) => i === 15));
  });
});

describe("with no good pass", () => {
  const passes = simulateSurvey("rail", { duration: 12, columns: 400, seed: 2, errors: [0.41, 0.41, 0.41, 0.41] });

  test("four passes end at their mean", () => {
    const adjusted = solve({ passes: passes.map(passOf) }).passes;
    for (const [i, { correction }] of adjusted.entries()) {
      expect(rms(errorsOf(passes[i], correction)) / sharedError(passes)).toBeCloseTo(1, 0.7);
    }
  });

  test("a pass that comes back over itself moves where it is less certain", () => {
    const [out, back] = simulateSurvey("rail", { duration: 12, columns: 400, errors: [0.01, 0.3] });
    const pick = (pose: "truthAt" | "recordedAt") => (time: number) =>
      time < 22 ? out[pose](Math.min(time, 12)) : back[pose](Math.max(time - 32, 0));
    const whole: SimulatedPass = {
      duration: 44,
      isTrue: false,
      stated: (time) => (time < 22 ? [0.01, 0.01] : [0.2, 0.2]),
      truthAt: pick("truthAt"),
      recordedAt: pick("recordedAt"),
      *lines() {
        yield* out.lines();
        for (const line of back.lines()) yield { ...line, times: line.times.map((time) => time + 32) };
      },
    };
    const { correction } = solve({ passes: [passOf(whole)] }).passes[0];
    const errors = errorsOf(whole, correction);
    expect(rms(errors.slice(0, 1200))).toBeLessThan(0.02);
    expect(rms(errors.slice(3200))).toBeLessThan(0.035);
  });

  test("marked points tie passes that share no surface, each by its stated accuracy", () => {
    const two = passes.slice(0, 2);
    const bare = two.map((simulated, i) =>
      passOf({ ...during(simulated, 0, 0.5), stated: () => (i === 0 ? [0.1, 0.1] : [0.3, 0.3]) }),
    );
    const point = se3.apply(two[0].truthAt(6), [0, 2, -2.5]);
    const sightings = two.map((simulated, i) => sightingOf(simulated, i, 6, point));
    const result = solve({ passes: bare, marks: [{ sightings, known: null }] });
    const [near, far] = result.passes.map(({ correction }) => vec3.norm(correction.shiftAt(6)));
    expect(largest(result.marks[0].after)).toBeLessThan(0.002);
    expect(far / near).toBeCloseTo(9, -0.3);
  });
});

test("twin scanners take 15 cm of height drift under 2 cm, and their bias is found", () => {
  const [simulated] = simulateSurvey("twin-scanner", { duration: 60, columns: 300 });
  const { correction, scannerBias = [], loose } = solve({ passes: [passOf(simulated)] }).passes[0];
  expect(largest(errorsOf(simulated), ([, , z]) => z)).toBeGreaterThan(0.14);
  expect(largest(errorsOf(simulated, correction), ([, , z]) => z)).toBeLessThan(0.02);
  // A range bias of 1 to 3 mm and 0.3 to 0.8 mm a metre, seen from 2.3 m above the road.
  expect(Math.abs(scannerBias[0].bias)).toSatisfy((bias: number) => bias > 0.0015 && bias < 0.005);
  expect(loose.map(({ directions }) => directions)).toEqual([[0, 1]]);
});
