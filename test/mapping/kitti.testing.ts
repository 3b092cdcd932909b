import { cpSync, mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { basename, join } from "node:path";
import { poseAt } from "@fleetpose/evaluation";
import { readTrajectory } from "@fleetpose/formats";
import { seconds, WorldFrame } from "@fleetpose/geodesy";
import { vec3 } from "@fleetpose/geometry";
import { kittiDrive } from "../support/real-data.ts";

/** A KITTI drive in `folder`: all of it with its even sweeps, or its second half with the odd ones. */
export function halfDrive(number: "0013" | "0005", half: "even" | "odd", folder: string) {
  const source = kittiDrive(number);
  const drive = join(folder, half, basename(source));
  for (const part of ["..", "oxts", "velodyne_points"]) {
    for (const name of readdirSync(join(source, part)).filter((one) => one.endsWith(".txt")))
      cpSync(join(source, part, name), join(drive, part, name));
    if (part === "..") continue;
    mkdirSync(join(drive, part, "data"), { recursive: true });
    const names = readdirSync(join(source, part, "data")).sort();
    for (const [i, name] of names.entries()) {
      const isOwn = part === "oxts" || i % 2 === Number(half === "odd");
      if (isOwn && (half === "even" || i > names.length / 2))
        symlinkSync(join(source, part, "data", name), join(drive, part, "data", name));
    }
  }
  return drive;
}

/** From each pose of one CSV file that is tied to the Earth, to the other file's at that time. */
export async function absoluteDistances(file: string, other: string) {
  const [own, base] = [await readTrajectory(file), await readTrajectory(other)];
  const [ownWorld, baseWorld] = [own, base].map(({ origin }) => new WorldFrame(origin as WorldFrame["origin"]));
  return [...own.times].flatMap((time, i) => {
    const pose = poseAt(base, time + seconds(own.epoch - base.epoch), 0.5);
    return pose
      ? vec3.distance(pose.translation, baseWorld.fromGeodetic(ownWorld.toGeodetic(vec3.at(own.positions, 3 * i))))
      : [];
  });
}
