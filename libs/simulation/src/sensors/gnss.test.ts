import { WorldFrame } from "@fleetpose/geodesy";
import { mat3, se3, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import { expect, test } from "vitest";
import { driveWithOnly, elapsed, largest, mean, rms, steps, valuesOf } from "../drive.testing.ts";
import type { SimulatedDrive } from "../simulate-drive.ts";

/** Errors are in east, north and up at the antenna. */
function fixesOf(drive: SimulatedDrive) {
  const frame = new WorldFrame(drive.origin);
  const antennaAt = (time: bigint) => se3.apply(drive.truthAt(time).worldFromBody, drive.rig.gnss[0].leverArm);
  return valuesOf(drive, "GnssEpoch").flatMap(({ time, solution: { position, velocity, covariance } }) => {
    if (!position || !velocity || !covariance) return [];
    const local = (vector: Vec3) => mat3.apply(mat3.transpose(frame.worldFromLocal(position)), vector);
    const trueVelocity = vec3.scale(vec3.sub(antennaAt(time + 1_000_000n), antennaAt(time - 1_000_000n)), 500);
    return {
      time: elapsed(drive, time),
      error: local(vec3.sub(frame.fromGeodetic(position), antennaAt(time))),
      velocityError: vec3.sub(velocity.value, local(trueVelocity)),
      sigma: [0, 4, 8].map((i) => Math.sqrt(covariance[i])),
    };
  });
}

test("the cheap receiver has 0.3 m of noise, a 0.5 m bias over 60 s, and 3% of jumps that it does not announce", () => {
  const drive = driveWithOnly("gnss", "country", { duration: 8000, gnss: "cheap" });
  const fixes = fixesOf(drive);
  const isJump = ({ error }: (typeof fixes)[number]) => vec3.norm(error) > 3.2;
  const clean = fixes.filter((fix) => !isJump(fix));
  const covarianceAt = (lag: number) =>
    mean(
      fixes
        .slice(lag)
        .flatMap((fix, i) => (isJump(fix) || isJump(fixes[i]) ? [] : vec3.dot(fix.error, fixes[i].error) / 3)),
    );
  expect(fixes).toHaveLength(8000);
  expect(vec3.norm(drive.rig.gnss[0].leverArm)).toBeCloseTo(1.2, 9);
  expect(1 - clean.length / fixes.length).toBeCloseTo(0.03, 2);
  expect(largest(fixes.map(({ error }) => vec3.norm(error)))).toSatisfy((metres) => metres > 18 && metres < 23);
  expect(covarianceAt(0) - covarianceAt(1)).toBeCloseTo(0.3 ** 2 + 0.5 ** 2 * (1 - Math.exp(-1 / 60)), 2);
  expect(Math.sqrt(covarianceAt(1))).toBeCloseTo(0.5, 1);
  expect(Math.abs(covarianceAt(60) / covarianceAt(1) - Math.exp(-1))).toBeLessThan(0.1);
  expect(largest(fixes.flatMap(({ sigma }) => sigma.map((one) => one - Math.hypot(0.3, 0.5))))).toBeLessThan(1e-9);
  expect(rms(fixes.flatMap(({ velocityError }) => velocityError))).toBeCloseTo(0.1, 2);
});

test("RTK is as good as it says", () => {
  const fixes = fixesOf(driveWithOnly("gnss", "country", { duration: 600 }));
  expect(fixes[0].sigma.map((sigma) => sigma.toFixed(3))).toEqual(["0.010", "0.010", "0.020"]);
  expect(rms(fixes.flatMap(({ error, sigma }) => error.map((metres, axis) => metres / sigma[axis])))).toBeCloseTo(1, 1);
});

test("baselines run from the first antenna to each other one, with 1 cm of noise", () => {
  const drive = driveWithOnly("gnss", "industrial", { baselines: true });
  const errors = valuesOf(drive, "GnssEpoch").flatMap(({ sensor, time, solution: { baseline } }) => {
    const mount = drive.rig.gnss.find(({ name }) => name === sensor);
    if (!baseline || !mount) return [];
    const inBody = vec3.sub(mount.leverArm, drive.rig.gnss[0].leverArm);
    return vec3.sub(baseline.value, so3.rotate(drive.truthAt(time).worldFromBody.rotation, inBody));
  });
  expect(errors.length).toBeGreaterThan(800);
  expect(rms(errors)).toBeCloseTo(0.01, 3);
});

test("an outage withholds its fixes and changes no other", () => {
  const whole = fixesOf(driveWithOnly("gnss", "harbour", { duration: 30 }));
  const cut = fixesOf(driveWithOnly("gnss", "harbour", { duration: 30, faults: ["gnss-outage:from=10,to=20"] }));
  expect(cut).toEqual([...whole.slice(0, 10), ...whole.slice(20)]);
});

test("one fix jumps 5 m and claims 2 cm", () => {
  const fixes = fixesOf(driveWithOnly("gnss", "loop", { duration: 30, faults: ["fix-jump:at=20"] }));
  const jumped = fixes.filter(({ error }) => vec3.norm(error) > 0.2);
  expect(jumped).toHaveLength(1);
  expect(jumped[0].time).toBeCloseTo(20.037, 6);
  expect(vec3.norm(jumped[0].error)).toBeCloseTo(5, 1);
  expect(jumped[0].sigma).toEqual([0.02, 0.02, 0.02]);
});

test("loop has one outage, of 113 s", () => {
  const gaps = steps(fixesOf(driveWithOnly("gnss", "loop", {})).map(({ time }) => time)).filter((gap) => gap > 0.21);
  expect(gaps.map((gap) => gap.toFixed(1))).toEqual(["113.2"]);
});
