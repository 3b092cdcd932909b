import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { errorStatistics, evaluate, evaluationJson, pairsOf, poseOf, relativePoseErrors } from "@fleetpose/evaluation";
import { readTrajectory, referenceSamples } from "@fleetpose/formats";
import { DEGREE, so3, vec3 } from "@fleetpose/geometry";
import { describe, expect, it } from "vitest";
import { execute, fleetpose, scratchFolder } from "../support/command.testing.ts";
import { describeWith } from "../support/needs.testing.ts";
import { DATA, PYTHON } from "../support/real-data.ts";

const folder = scratchFolder();
const published = (...names: string[]) => names.map((name) => join(DATA, "formats", "trajectories", name));
const ORB = published("evo/KITTI_00_ORB.txt", "evo/KITTI_00_gt.txt");
const MONOCULAR = published("kitti-odom/example0_09.txt", "kitti-odom/gt_09.txt");
const RGBD = published("evo/freiburg1_xyz-rgbdslam.txt", "evo/freiburg1_xyz-groundtruth.txt");

async function figuresOf(...args: string[]) {
  const { stdout, stderr, status } = await fleetpose("eval", ...args, "--json");
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  return JSON.parse(stdout);
}

function expectWithin(tolerance: number, actual: object, expected: object, keys = Object.keys(expected)) {
  for (const key of keys) expect(Math.abs(actual[key] - expected[key]), key).toBeLessThan(tolerance);
}

describeWith(["data"], "published figures", () => {
  it("ORB-SLAM on KITTI 00: ATE", async () => {
    const { ate } = await figuresOf(...ORB, "--align", "se3");
    expectWithin(1e-6, ate, { rmse: 1.303449715, mean: 1.156997129, median: 1.06562477, max: 3.587949121 });
  });

  it("ORB-SLAM on KITTI 00: RPE over 10 m, which was published without its first piece", async () => {
    const [estimate, reference] = await Promise.all(ORB.map((path) => readTrajectory(path)));
    const errors = [...relativePoseErrors(pairsOf(estimate, reference, vec3.ZERO), { size: 10, unit: "m" })];
    const rpe = errorStatistics(errors.slice(1).map(({ translation }) => translation));
    expectWithin(1e-6, rpe, { rmse: 0.226261343, mean: 0.169017372, median: 0.138484325, max: 1.272209078 });
  });

  it("a monocular estimate of KITTI 09: ATE, RPE and drift", async () => {
    const { ate, rpe, drift } = await figuresOf(...MONOCULAR, "--align", "sim3");
    expectWithin(1e-6, drift, { percent: 2.884112511, deg_per_100m: 0.249056187 });
    expectWithin(1e-6, ate, { rmse: 8.386619229 });
    expectWithin(1e-6, rpe, { mean: 0.343413077 });
  });

  it("the first record of PDAL's SBET sample", async () => {
    const sbet = await readTrajectory(join(DATA, "formats", "sbet", "2-points.sbet"));
    const [{ place, rotation }] = referenceSamples(sbet, "", { start: 0n });
    expect(Number(sbet.epoch) / 1e9).toBeCloseTo(151631.002836071, 8);
    expect([place.latitude / DEGREE, place.longitude / DEGREE, place.height]).toEqual(
      [32.545217, -116.97818, 107.7152953].map((value) => expect.closeTo(value, 5)),
    );
    const angles = so3.toRollPitchYaw(rotation).map((angle) => angle / DEGREE);
    expect(angles).toEqual(
      [-1.611964, 1.392233, 90 - (174.567247 + 1.259599)].map((value) => expect.closeTo(value, 5)),
    );
  });

  it("an aircraft's SBET points its x axis along its track, but for the crab angle", async () => {
    const sbet = await readTrajectory(join(DATA, "formats", "sbet", "leeward_sbet.out"));
    const [first, last] = [poseOf(sbet, 0), poseOf(sbet, 199)];
    const course = vec3.normalize(vec3.sub(last.translation, first.translation));
    expect(vec3.dot(course, so3.rotate(first.rotation, [1, 0, 0]))).toBeGreaterThan(Math.cos(15 * DEGREE));
  });

  it("one RTKLIB solution in two spellings and time scales has no error", async () => {
    const files = ["tow_ecef.pos", "utc_llh.pos"].map((name) => join(DATA, "formats", "pos", "generated", name));
    const { pairs, ate } = await figuresOf(...files, "--align", "none");
    expect(pairs).toBe(115);
    expect(ate.max).toBeLessThan(3e-4);
  });
});

describeWith(["data", "python"], "beside evo", () => {
  // evo aligns origins with KITTI's rounded matrix as it stands, and pairs the last pose of a TUM file too.
  it.each([
    ["kitti", ORB, 1e-6, 1e-5],
    ["tum", RGBD, 1e-4, 1e-2],
  ])("ATE under each alignment and RPE at each step agree on %s files", async (kind, files, metres, degrees) => {
    const peer = await execute(PYTHON, [join(import.meta.dirname, "evo_figures.py"), kind, ...files]);
    expect(peer.status, peer.stderr).toBe(0);
    const evo = JSON.parse(peer.stdout.slice(peer.stdout.indexOf('{"ate"')));
    const [estimate, reference] = await Promise.all(files.map((path) => readTrajectory(path)));
    const keys = ["rmse", "mean", "median", "std", "max"];
    for (const align of Object.keys(evo.ate)) {
      const { ate } = evaluationJson(evaluate(estimate, reference, { align }));
      expectWithin(align === "origin" ? 1e-4 : metres, ate, evo.ate[align], keys);
    }
    for (const delta of Object.keys(evo.rpe)) {
      const size = Number.parseInt(delta, 10);
      const ours = delta.endsWith("m")
        ? await figuresOf(...files, "--delta", delta)
        : evaluationJson(evaluate(estimate, reference, { delta: { size, unit: "frames" } }));
      expectWithin(metres, ours.rpe, evo.rpe[delta], keys);
      expectWithin(degrees, ours.rpe_deg, evo.rpe_deg[delta], keys);
    }
  });
});

describe("the command", () => {
  const save = (name: string, line: (i: number) => string, count = 30) => {
    writeFileSync(join(folder, name), Array.from({ length: count }, (_, i) => `${line(i)}\n`).join(""));
    return join(folder, name);
  };
  const body = save("body.tum", (i) => `${i} ${5 * i} 0 0 0 0 0 1`);
  const antenna = save("antenna.csv", (i) => (i === 0 ? "time,x,y,z" : `${i},${5 * i},0,2`));
  const frames = save("frames.txt", (i) => `1 0 0 ${5 * i} 0 1 0 0 0 0 1 0`, 20);

  it("prints a table, and takes a lever arm", async () => {
    const { stdout } = await fleetpose("eval", body, antenna, "--align", "none");
    expect(stdout).toMatch(
      /^29 poses over 140.0 m, not aligned\n.*ATE \(m\) +2.000000 .*z \(m\) +2.000000 +-2.000000/s,
    );
    expect((await figuresOf(body, antenna, "--align", "none", "--lever-arm", "0,0,2")).ate.max).toBe(0);
  });

  it.each([
    [[body, join(folder, "absent.txt")], 1, /absent.txt does not exist/],
    [[body, folder], 1, /is a folder/],
    [[body, frames], 1, /the estimate has 30 and the reference 20/],
    [[body, antenna, "--align", "best"], 2, /none, origin, se3, sim3/],
    [[body, antenna, "--delta", "1.5"], 2, /number of frames/],
    [[antenna, body, "--lever-arm", "0,0,1"], 2, /needs the estimate's attitude/],
  ])("names what is wrong: %#", async (args, status, message) => {
    const result = await fleetpose("eval", ...args);
    expect(result).toEqual({ status, stdout: "", stderr: expect.stringMatching(message) });
    expect(result.stderr).not.toMatch(/\n\s+at /);
  });
});
