import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { FleetposeError } from "@fleetpose/errors";
import { mat3, type Pose, se3, so3, vec3 } from "@fleetpose/geometry";
import type { LidarEntry, RigFile } from "../rig/rig-schema.ts";
import { readText } from "../text/lines.ts";
import { parseNumber } from "../text/values.ts";

const CALIBRATION = "calib_imu_to_velo.txt";

export function isKittiDrive(folder: string): boolean {
  return ["oxts", "velodyne_points"].some((name) => existsSync(join(folder, name, "data")));
}

function readBodyFromLidar(folder: string): Pose {
  const places = [folder, resolve(folder, ".."), resolve(folder, "..", "..")].map((place) => join(place, CALIBRATION));
  const path = places.find(existsSync);
  if (!path) {
    throw new FleetposeError(
      "file-missing",
      `${places[1]} does not exist. Unpack that day's calibration archive beside the drive, or give the LiDAR's translation and rotation with --rig.`,
    );
  }
  const text = readText(path).replaceAll(",", ".");
  const [r, t] = [/^\s*R:(.*)/im, /^\s*T:(.*)/im].map((line) =>
    (line.exec(text)?.[1] ?? "").trim().split(/\s+/).map(parseNumber),
  );
  const matrix = mat3.fromRows(vec3.at(r, 0), vec3.at(r, 3), vec3.at(r, 6));
  if (!(Math.abs(mat3.determinant(matrix) - 1) < 0.01 && vec3.norm(vec3.at(t, 0)) < 100)) {
    throw new FleetposeError(
      "bad-record",
      `${path} needs a rotation of 9 numbers after R:, and 3 numbers after T:. Copy it again.`,
    );
  }
  return se3.inverse({ rotation: so3.fromMatrix(matrix), translation: vec3.at(t, 0) });
}

function lidarEntry(folder: string, given: LidarEntry, hasOxts: boolean): LidarEntry {
  const isPlaced = !hasOxts || (given.translation && given.rotation);
  const { translation, rotation } = isPlaced ? se3.IDENTITY : readBodyFromLidar(folder);
  const scan = { spin: "clockwise", start_azimuth_deg: 180, stamp: "middle" } as const;
  return { file: "velodyne_points", translation: [...translation], rotation: [...rotation], ...scan, ...given };
}

/** The rig of a KITTI raw drive, whose body frame is the OXTS's. What `given` states goes first. */
export function kittiRig(folder: string, given: RigFile, without: readonly string[]): RigFile {
  const [hasOxts, hasLidar] = ["oxts", "velodyne_points"].map((name) => existsSync(join(folder, name)));
  const rig: RigFile = { vehicle: "kitti", ...given };
  if (hasOxts) {
    rig.imu = { file: "oxts", ...given.imu };
    rig.gnss = (given.gnss ?? [{}]).map((entry) => ({ file: "oxts", ...entry }));
    rig.reference = { file: "oxts", ...given.reference };
  }
  if (hasLidar && !without.includes("lidar"))
    rig.lidar = (given.lidar ?? [{}]).map((entry) => lidarEntry(folder, entry, hasOxts));
  return rig;
}
