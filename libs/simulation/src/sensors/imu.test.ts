import { ecefFromGeodetic, enuFromEcefRotation, WorldFrame } from "@fleetpose/geodesy";
import { DEGREE, mat3, type Pose, type Quat, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { ImuSample } from "@fleetpose/messages";
import { expect, test } from "vitest";
import { driveWithOnly, imuSamples, instantOf, mean, range, rms, steps } from "../drive.testing.ts";
import { Random } from "../random.ts";
import type { SimulatedDrive } from "../simulate-drive.ts";
import { Channel } from "./channel.ts";
import { IMU_CADENCE, imuRecords } from "./imu.ts";

/**
 * Strapdown navigation by Runge-Kutta in the inertial frame that the world frame passes through at the first sample.
 * There is no Coriolis term and no Earth rate to take off there, so it checks those of the model.
 */
function navigate(samples: readonly ImuSample[], pose: Pose, velocity: Vec3, frame: WorldFrame) {
  const spin = frame.earthRate;
  const centre = vec3.scale(mat3.apply(enuFromEcefRotation(frame.origin), ecefFromGeodetic(frame.origin)), -1);
  const turnAt = (time: number) => so3.exp(vec3.scale(spin, time));
  const rates = (state: number[], time: number, { accel, gyro }: ImuSample) => {
    const [position, q] = [vec3.at(state, 0), state.slice(6) as unknown as Quat];
    const gravity = frame.gravityAt(vec3.add(so3.unrotate(turnAt(time), position), centre));
    const gravitation = vec3.add(so3.rotate(turnAt(time), gravity), vec3.cross(spin, vec3.cross(spin, position)));
    const turning = vec3.scale(vec3.addScaled(vec3.cross(vec3.at(q, 0), gyro), gyro, q[3]), 0.5);
    const force = so3.rotate(so3.normalize(q), accel);
    return [...vec3.at(state, 3), ...vec3.add(force, gravitation), ...turning, -0.5 * vec3.dot(vec3.at(q, 0), gyro)];
  };
  const start = vec3.sub(pose.translation, centre);
  let state = [...start, ...vec3.add(velocity, vec3.cross(spin, start)), ...pose.rotation];
  let i = 0;
  for (; i + 2 < samples.length; i += 2) {
    const along = (slope: number[], step: number) => state.map((value, k) => value + step * slope[k]);
    const a = rates(state, 0.005 * i, samples[i]);
    const b = rates(along(a, 0.005), 0.005 * (i + 1), samples[i + 1]);
    const c = rates(along(b, 0.005), 0.005 * (i + 1), samples[i + 1]);
    const d = rates(along(c, 0.01), 0.005 * (i + 2), samples[i + 2]);
    state = state.map((value, k) => value + (0.01 * (a[k] + 2 * b[k] + 2 * c[k] + d[k])) / 6);
  }
  return {
    time: samples[i].time,
    position: vec3.add(so3.unrotate(turnAt(0.005 * i), vec3.at(state, 0)), centre),
    rotation: so3.between(turnAt(0.005 * i), state.slice(6) as unknown as Quat),
  };
}

function expectToFollowTruth(drive: SimulatedDrive, samples: readonly ImuSample[]) {
  const { worldFromBody, velocity } = drive.truthAt(samples[0].time);
  const end = navigate(samples, worldFromBody, velocity, new WorldFrame(drive.origin));
  const truth = drive.truthAt(end.time).worldFromBody;
  expect(vec3.distance(truth.translation, worldFromBody.translation)).toBeGreaterThan(300);
  // Leaving out the Coriolis force alone would cost metres.
  expect(vec3.distance(end.position, truth.translation)).toBeLessThan(0.002);
  expect(so3.angle(so3.between(end.rotation, truth.rotation))).toBeLessThan(1e-6);
}

test.each([
  ["highway", so3.IDENTITY],
  ["harbour", so3.fromRollPitchYaw(Math.PI, 1, 2)],
] as const)("a perfect IMU, integrated for a minute of %s, stays within 2 mm of the truth", (name, imuAttitude) => {
  const faults = ["shared-clock:sensor=imu"];
  const drive = driveWithOnly("imu", name, { duration: 60, perfectImu: true, imuAttitude, faults });
  expectToFollowTruth(drive, imuSamples(drive));
});

test("it does so too over 150 km from the origin, where gravity has turned by more than a degree", () => {
  const drive = driveWithOnly("imu", "country", { duration: 9000 });
  const [start, frame] = [instantOf(drive, 8000), new WorldFrame(drive.origin)];
  expect(vec3.norm(drive.truthAt(start).worldFromBody.translation)).toBeGreaterThan(150_000);
  const recording = { vehicle: "a", drive: "b", start, duration: 20, frame, faults: [], noise: new Random(1) };
  const later = (time: number) => drive.truthAt(instantOf(drive, 8000 + time)).worldFromBody;
  const records = [...imuRecords(new Channel(recording, "imu", "imu", IMU_CADENCE), later, true)];
  expectToFollowTruth(
    drive,
    records.flatMap(({ message }) => (message.type === "ImuBatch" ? message.value.samples : [])),
  );
});

function errorsOf(part: "accel" | "gyro", duration: number, noiseSeed: number) {
  const samplesOf = (perfectImu: boolean) =>
    imuSamples(driveWithOnly("imu", "country", { duration, noiseSeed, perfectImu }));
  const [noisy, perfect] = [samplesOf(false), samplesOf(true)];
  return range(3).map((axis) => noisy.map((sample, i) => sample[part][axis] - perfect[i][part][axis]));
}

test.each([
  ["gyro", 0.3 * DEGREE, 0.1 * DEGREE],
  ["accel", 0.1, 0.05],
] as const)("the %s has its stated random walk per √h and its start bias", (part, walk, bias) => {
  const white = rms(errorsOf(part, 20, 1).flatMap(steps)) / Math.SQRT2;
  expect((white * Math.sqrt(0.005 * 3600)) / walk).toBeCloseTo(1, 1);
  const biases = range(60).flatMap((noiseSeed) => errorsOf(part, 0.2, noiseSeed).map(mean));
  expect(Math.abs(rms(biases) / bias - 1)).toBeLessThan(0.15);
});

test("an IMU that is upside down feels gravity on its −z axis, a little askew", () => {
  const imuAttitude = so3.fromRollPitchYaw(Math.PI, 0, 0);
  const drive = driveWithOnly("imu", "harbour", { duration: 1, imuAttitude, perfectImu: true });
  const [{ accel, gyro }] = imuSamples(drive);
  expect(accel[2]).toBeCloseTo(-9.8, 1);
  expect(vec3.norm(gyro)).toBeCloseTo(7.292115e-5, 9);
  expect(so3.angle(so3.between(imuAttitude, drive.vehicleFromBody.rotation))).toBeGreaterThan(0.8 * DEGREE);
});
