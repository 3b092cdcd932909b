// A simulated drive as a survey van's disk holds it: an Ouster's capture, its metadata, and a NovAtel's binary log.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { readTrajectory } from "@fleetpose/formats";
import { WorldFrame } from "@fleetpose/geodesy";
import { DEGREE, se3, so3, vec3 } from "@fleetpose/geometry";
import { LAST_PHASE, type LidarSweep, pointColumns, type SensorMessage, unpackPositions } from "@fleetpose/messages";
import { type SimulatedDrive, simulateDrive, writeDrive } from "@fleetpose/simulation";
import { expect, test } from "vitest";
import { inspect } from "../../services/cli/src/inspect/inspection.ts";
import { fleetpose } from "../support/command.testing.ts";
import { describeWith } from "../support/needs.testing.ts";
import {
  framesOf,
  OUSTER_BEAMS,
  OUSTER_COLUMNS,
  ousterImu,
  ousterMetadata,
  ousterTurn,
  pcapOf,
} from "./captures.testing.ts";
import { bestPos, bestVel } from "./novatel.testing.ts";
import { folderMaker, MS, range } from "./recordings.testing.ts";
import { vendorPeer } from "./vendors.testing.ts";

const folder = folderMaker();

/** No file of either device says where the antenna is beside the LiDAR, so it is put at the IMU, with the same errors. */
function withAntennaAtImu(drive: SimulatedDrive): SimulatedDrive {
  const [frame, [antenna]] = [new WorldFrame(drive.origin), drive.rig.gnss];
  const rig = { ...drive.rig, gnss: [{ ...antenna, leverArm: vec3.ZERO }] };
  const armAt = (time: bigint) => so3.rotate(drive.truthAt(time).worldFromBody.rotation, antenna.leverArm);
  const moved = (message: SensorMessage) => {
    if (message.type !== "GnssEpoch") return message;
    const { time, solution } = message.value;
    const position = frame.toGeodetic(vec3.sub(frame.fromGeodetic(solution.position), armAt(time)));
    const value = vec3.addScaled(solution.velocity.value, vec3.sub(armAt(time + MS), armAt(time - MS)), -500);
    const velocity = { ...solution.velocity, value };
    return { ...message, value: { ...message.value, solution: { ...solution, position, velocity } } };
  };
  return { ...drive, rig, records: () => [...drive.records()].map(moved) };
}

function packetsOf({ time, points }: LidarSweep) {
  const [positions, { phases }] = [unpackPositions(points), pointColumns(points)];
  const ranges = new Float64Array(OUSTER_BEAMS * OUSTER_COLUMNS);
  for (const i of range(points.count)) {
    const distance = vec3.norm(vec3.at(positions, 3 * i));
    const beam = Math.round((Math.asin(positions[3 * i + 2] / distance) / DEGREE + 15) / 2);
    ranges[Math.round((phases[i] / LAST_PHASE) * OUSTER_COLUMNS) * OUSTER_BEAMS + beam] = distance;
  }
  return ousterTurn(time, (ray) => ranges[ray]);
}

function vendorFolder(drive: SimulatedDrive) {
  const of = (wanted: string) => [...drive.records()].filter(({ type }) => type === wanted).map(({ value }) => value);
  const imu = of("ImuBatch").flatMap(({ samples }) => samples.map((one) => ousterImu(one.time, one.accel, one.gyro)));
  const sent = [...imu, ...of("LidarSweep").flatMap(packetsOf)].sort((a, b) => Number(a.time - b.time));
  const logs = of("GnssEpoch").map(({ time, solution: { position, covariance, velocity } }) => {
    const [unix, sigmas] = [Number(time / MS) / 1000, [4, 0, 8].map((at) => Math.sqrt(covariance[at]))];
    return bestPos(unix, position, sigmas) + bestVel(unix, velocity.value);
  });
  const root = folder({
    "lidar.pcap": pcapOf(framesOf(sent, 1500)),
    "lidar.json": ousterMetadata(se3.inverse(drive.rig.lidar[0].bodyFromLidar)),
  });
  vendorPeer("novatel-convert", "binary", join(folder({ log: logs.join("") }), "log"), join(root, "receiver.gps"));
  return root;
}

async function trackOf(drive: string) {
  const out = join(folder({}), "result");
  const { status, stderr } = await fleetpose("run", drive, "--out", out);
  expect(status, stderr).toBe(0);
  return readTrajectory(join(out, "trajectory.csv"));
}

describeWith(["python"], "an Ouster's capture beside a NovAtel's log", () => {
  test("runs with the rig that inspect proposes, and gives the plain folder's trajectory to 2 cm", async () => {
    const options = { duration: 20, columns: OUSTER_COLUMNS, gnss: "rtk", without: ["wheel", "reference"] } as const;
    const simulated = withAntennaAtImu(simulateDrive("loop", { ...options, baselines: false }));
    const records = [...simulated.records()];
    const drive = { ...simulated, records: () => records };
    const [plain, disk] = [folder({}), vendorFolder(drive)];
    writeDrive(drive, plain);
    writeFileSync(join(disk, "rig.yaml"), (await inspect(disk)).rig);
    const [wanted, found] = await Promise.all([plain, disk].map(trackOf));
    const [from, to] = [new WorldFrame(found.origin), new WorldFrame(wanted.origin)];
    const misses = range(wanted.times.length).map((i) => {
      const place = to.fromGeodetic(from.toGeodetic(vec3.at(found.positions, 3 * i)));
      return vec3.norm(vec3.sub(place, vec3.at(wanted.positions, 3 * i)));
    });
    expect([found.times.length, wanted.times.length > 190]).toEqual([wanted.times.length, true]);
    expect(Math.max(...misses)).toBeLessThan(0.02);
  }, 240_000);
});
