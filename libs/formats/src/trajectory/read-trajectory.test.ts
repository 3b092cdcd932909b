import { truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { changeOfOrigin, poseOf, transformPose } from "@fleetpose/evaluation";
import { SECOND, WorldFrame } from "@fleetpose/geodesy";
import { DEGREE, so3, vec3 } from "@fleetpose/geometry";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { scratchFolder } from "../../../../test/support/command.testing.ts";
import { FindingsLog } from "../io/findings.ts";
import { POSE_CSV_HEADER, poseCsvLine } from "./pose-csv.ts";
import { readTrajectory } from "./read-trajectory.ts";
import { referenceSamples } from "./reference-samples.ts";

const folder = scratchFolder();
let files = 0;

function save(content: string | Uint8Array) {
  const path = join(folder, `${files++}.dat`);
  writeFileSync(path, content);
  return path;
}

async function read(content: string | Uint8Array) {
  const log = new FindingsLog();
  const trajectory = await readTrajectory(save(content), log.of("reference"));
  return { ...trajectory, warnings: log.notices.map(({ text }) => text) };
}

const TUM = "1750000000.25 1 2 3 0 0 0.6 0.8\n1750000000.75 4 5 6 0 0 0.6 0.8\n";
const EUROC_HEADER =
  "#timestamp, p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_w [], q_RS_x [], q_RS_y [], q_RS_z []\n";
const EUROC = "1750000000250000000,1,2,3,0.8,0,0,0.6\n1750000000750000000,4,5,6,0.8,0,0,0.6\n";
const matrix = (x: number, y: number, z: number) => `0.28 -0.96 0 ${x} 0.96 0.28 0 ${y} 0 0 1 ${z}`;

describe("the same two poses", () => {
  it.each([
    ["tum", "plain", TUM],
    ["tum", "with comments", `# made by a tool\n# timestamp tx ty tz qx qy qz qw\n${TUM}`],
    ["tum", "in nanoseconds", TUM.replaceAll(/\.(\d5) /g, "$10000000 ")],
    ["tum", "in UTF-16", Buffer.from(`\ufeff${TUM}${" ".repeat(99)}`, "utf16le")],
    ["tum", "with semicolons and decimal commas", TUM.replaceAll(" ", ";").replaceAll(".", ",")],
    ["tum", "newest first", TUM.split("\n").reverse().join("\n")],
    ["euroc", "with its header", EUROC_HEADER + EUROC],
    ["euroc", "with none", EUROC.replaceAll("\n", `${",0".repeat(9)}\n`)],
    ["kitti-poses", "after times", `1750000000.25 ${matrix(1, 2, 3)}\n1750000000.75 ${matrix(4, 5, 6)}\n`],
    [
      "pose-csv",
      "in another order",
      "QW,qx,qy,qz,Up,North,East,Time (ms),note\n0.8,0,0,0.6,3,2,1,1750000000250,a\n0.8,0,0,0.6,6,5,4,1750000000750,b\n",
    ],
  ])("are read as %s, %s", async (format, _, content) => {
    const trajectory = await read(content);
    const { time, translation, rotation } = poseOf(trajectory, 1);
    expect(trajectory.format).toBe(format);
    expect(Number(trajectory.epoch - 1750000000n * SECOND) / 1e9 + time).toBe(0.75);
    expect(translation).toEqual([4, 5, 6]);
    expect(so3.angle(so3.between(rotation, [0, 0, 0.6, 0.8]))).toBeLessThan(1e-12);
  });
});

it("numbers KITTI poses by line, past a faulty one, or by their first column", async () => {
  const plain = await read(`${matrix(1, 2, 3)}\n${matrix(1, 2, 3).replace("0.28", "nan")}\n${matrix(4, 5, 6)}\n`);
  expect([plain.timeBase, ...plain.times]).toEqual(["frames", 0, 2]);
  expect(plain.warnings[0]).toMatch(/line 2: "nan" in column 1/);
  const numbered = await read(`5 ${matrix(1, 2, 3)}\n7 ${matrix(4, 5, 6)}\n`);
  expect([numbered.timeBase, ...numbered.times]).toEqual(["frames", 5, 7]);
  expect(() => [...referenceSamples(numbered, "poses.txt", { start: 0n })]).toThrow(/poses.txt.*no times/);
});

describe("our CSV", () => {
  const rest = { sigma: vec3.ZERO, velocity: vec3.ZERO, sigmaHeading: 0, status: "tracking" };
  const between = (size: number) => fc.double({ min: -size, max: size, noNaN: true });

  it("gives back its origin, and each pose to 0.1 mm and a microsecond, up to 200 km out", async () => {
    const origins = fc.record({ latitude: between(1.4), longitude: between(Math.PI), height: between(3000) });
    await fc.assert(
      fc.asyncProperty(origins, fc.tuple(between(2e5), between(2e5), between(3000)), async (origin, translation) => {
        const worldFromBody = { translation, rotation: so3.exp([0.1, -2, 3]) };
        const place = new WorldFrame(origin).toGeodetic(translation);
        const back = await read(
          POSE_CSV_HEADER + poseCsvLine({ ...rest, time: 1750000000123456789n, place, worldFromBody }),
        );
        const pose = transformPose(changeOfOrigin(origin, back.origin), poseOf(back, 0));
        expect(back.epoch).toBe(1750000000123457000n);
        expect(vec3.norm(new WorldFrame(origin).fromGeodetic(back.origin))).toBeLessThan(1e-4);
        expect(vec3.distance(pose.translation, translation)).toBeLessThan(1e-4);
        expect(so3.angle(so3.between(pose.rotation, worldFromBody.rotation))).toBeLessThan(1e-8);
      }),
      { seed: 1, numRuns: 50 },
    );
  });

  it("leaves out the rows from before the first fix, and says so", async () => {
    const row = (second: bigint, place) =>
      poseCsvLine({
        ...rest,
        time: second * SECOND,
        place,
        worldFromBody: { rotation: so3.IDENTITY, translation: vec3.ZERO },
      });
    const back = await read(POSE_CSV_HEADER + row(1n, null) + row(2n, { latitude: 1, longitude: 1, height: 1 }));
    expect([back.epoch, back.times.length]).toEqual([2n * SECOND, 1]);
    expect(back.warnings[0]).toMatch(/1 poses are not tied/);
  });

  it("may give places alone", async () => {
    const back = await read("time,lat,lon,alt\n1,0,10,5\n2,0.001,10,5\n");
    // A degree of the meridian is 110.574 km at the equator.
    expect(back.positions[4]).toBeCloseTo(110.574, 2);
    expect(back.rotations).toBeNull();
  });
});

it("reads an SBET across the end of a week and up to a cut, with x forward and z up", async () => {
  const record = (second: number) => [
    second,
    0.8,
    0.2,
    100,
    0,
    0,
    0,
    0,
    10 * DEGREE,
    100 * DEGREE,
    10 * DEGREE,
    ...Array(6).fill(0),
  ];
  const path = save(new Uint8Array(Float64Array.from([604_799.5, 0.5, 1.5].flatMap(record)).buffer));
  truncateSync(path, 3 * 136 - 8);
  const log = new FindingsLog();
  const trajectory = await readTrajectory(path, log.of("reference"));
  const midnight = BigInt(Date.parse("2025-07-06T00:00:00Z")) * 1_000_000n;
  const samples = [...referenceSamples(trajectory, path, { start: midnight - 3600n * SECOND })];
  expect(samples.map(({ time }) => Number(time - midnight) / 1e9)).toEqual([-18.5, -17.5]);
  // Due east, nose up.
  expect(
    vec3.distance(so3.rotate(samples[0].rotation, [1, 0, 0]), [Math.cos(10 * DEGREE), 0, Math.sin(10 * DEGREE)]),
  ).toBeLessThan(1e-9);
  expect(vec3.distance(so3.rotate(samples[0].rotation, [0, 1, 0]), [0, 1, 0])).toBeLessThan(1e-9);
  expect(log.notices[0].text).toMatch(/record 3: it is cut off/);
});

it("reads every record of an SBET of several pieces", async () => {
  const records = Array.from({ length: 3000 }, (_, i) => [1000 + i, 0.8, 0.2, 100, ...Array(13).fill(0)]);
  const { times } = await readTrajectory(save(new Uint8Array(Float64Array.from(records.flat()).buffer)));
  expect([times.length, times[2999] - times[0]]).toEqual([3000, 2999]);
});

describe("a faulty file", () => {
  it("is read up to a cut", async () => {
    const back = await read(`${TUM}1750000001.25 7 8 9 0 0`);
    expect(back.times.length).toBe(2);
    expect(back.warnings[0]).toMatch(/line 3: it is cut off/);
  });

  it.each([
    ["", "format-unknown", /no row of numbers/],
    ["time,ax,ay,az,gx,gy,gz\n1,0,0,9.8,0,0,0\n", "format-unknown", /line 2 has 7 columns/],
    ["1 0 0 0 1 2 3 4\n", "bad-record", /line 1: the quaternion has length 5.48/],
    ["1.75E+09 0 0 0 0 0 0 1\n".repeat(5), "ambiguous-input", /repeat an earlier time/],
    [
      "time,latitude,longitude,height,east,north,up\n1,50,8,0,0,0,0\n2,50,8,0,3,0,0\n",
      "ambiguous-input",
      /line 3.*3.00 m/,
    ],
  ])("is refused with its cause: %j", async (content, code, message) => {
    await expect(read(content)).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
  });

  it("never gives another kind of error, or a pose that is not finite", async () => {
    const edits = fc.tuple(
      fc.constantFrom(TUM, EUROC_HEADER + EUROC, `${matrix(1, 2, 3)}\n`),
      fc.nat(160),
      fc.nat(5),
      fc.stringMatching(/^[-0-9e., \n#x]{0,6}$/),
    );
    await fc.assert(
      fc.asyncProperty(edits, async ([text, at, cut, insert]) => {
        const back = await read(text.slice(0, at) + insert + text.slice(at + cut)).catch((error) => error);
        if (back instanceof Error) expect(back.name).toBe("FleetposeError");
        else expect([...back.times, ...back.positions, ...(back.rotations ?? [])].every(Number.isFinite)).toBe(true);
      }),
      { seed: 1, numRuns: 300 },
    );
  });
});
