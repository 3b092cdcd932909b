import { expect, test } from "vitest";
import { describeWith } from "../support/needs.testing.ts";
import { kittiDrive } from "../support/real-data.ts";
import { errorsOf, passOf, patchesOf, rms, solve } from "./in-memory.ts";
import { kittiPasses } from "./kitti-passes.ts";

describeWith(["data"], "adjustment on KITTI 0013", () => {
  test("half of the points, bent by 41 cm, a heading error and a step, come back to 2 cm of the other half", () => {
    const [reference, bent] = kittiPasses(kittiDrive("0013"), 1, { by: "points", every: 8 });
    const { correction } = solve({ passes: [passOf(bent)], reference: patchesOf(reference) }).passes[0];
    expect(rms(errorsOf(bent))).toBeGreaterThan(0.37);
    expect(rms(errorsOf(bent, correction))).toBeLessThan(0.02);
  });
});
