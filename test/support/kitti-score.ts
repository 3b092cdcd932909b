// Scores a track on a KITTI raw drive, from the OXTS files themselves.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { align, applySimilarity } from "@fleetpose/evaluation";
import { WorldFrame } from "@fleetpose/geodesy";
import { DEGREE, type Vec3, vec3 } from "@fleetpose/geometry";
import { kittiDrive } from "./real-data.ts";

export interface TrackPoint {
  /** Unix seconds. */
  readonly time: number;
  readonly position: Vec3;
}

/** The OXTS positions of 0013. Those of 0005 slide by 2.9 m, so there it is the integral of the OXTS velocities. */
export function kittiReference(number: "0013" | "0005"): TrackPoint[] {
  const oxts = join(kittiDrive(number), "oxts");
  const stamps = readFileSync(join(oxts, "timestamps.txt"), "utf8").trim().split(/\r?\n/);
  const times = stamps.map((line) => Date.parse(`${line.slice(0, 19)}Z`) / 1000 + Number(line.slice(19)));
  const rows = readdirSync(join(oxts, "data"))
    .sort()
    .map((file) =>
      readFileSync(join(oxts, "data", file), "utf8")
        .split(" ")
        .map(Number),
    );
  const places = rows.map(([latitude, longitude, height]) => ({
    latitude: latitude * DEGREE,
    longitude: longitude * DEGREE,
    height,
  }));
  const world = new WorldFrame(places[0]);
  const velocities = rows.map((row): Vec3 => [row[7], row[6], row[10]]);
  let integral = vec3.ZERO;
  return times.map((time, i) => {
    if (i > 0)
      integral = vec3.addScaled(integral, vec3.add(velocities[i - 1], velocities[i]), (time - times[i - 1]) / 2);
    return { time, position: number === "0005" ? integral : world.fromGeodetic(places[i]) };
  });
}

/** On the line through the two nearest points. */
export function positionAt(track: readonly TrackPoint[], time: number): Vec3 {
  const after = Math.min(Math.max(track.findLastIndex((point) => point.time <= time) + 1, 1), track.length - 1);
  const [a, b] = [track[after - 1], track[after]];
  return vec3.lerp(a.position, b.position, (time - a.time) / (b.time - a.time));
}

/** ATE RMSE after rigid alignment, at the reference's times. */
export function alignedError(track: readonly TrackPoint[], reference: readonly TrackPoint[]): number {
  const pairs = reference.map(({ time, position }) => ({
    estimate: { time, translation: positionAt(track, time), rotation: null },
    reference: { time, translation: position, rotation: null },
  }));
  const fit = align(pairs, "se3");
  const squares = pairs.map(
    (pair) => vec3.distance(applySimilarity(fit, pair.estimate).translation, pair.reference.translation) ** 2,
  );
  return Math.sqrt(squares.reduce((sum, square) => sum + square) / squares.length);
}

/** The rows of one of our CSV files. */
export function readRows(file: string): Record<string, string>[] {
  const [header, ...lines] = readFileSync(file, "utf8")
    .trim()
    .split("\n")
    .map((line) => line.split(","));
  return lines.map((cells) => Object.fromEntries(header.map((name, i) => [name, cells[i]])));
}

export function readTrack(file: string): TrackPoint[] {
  return readRows(file).map((row) => ({
    time: Number(row.time),
    position: [Number(row.east), Number(row.north), Number(row.up)],
  }));
}
