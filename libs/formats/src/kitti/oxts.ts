// KITTI's OXTS folder: a file of 30 numbers for each epoch of a GNSS/INS, as its dataformat.txt lists them.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { DEGREE, mat3, so3, vec3 } from "@fleetpose/geometry";
import { type FixQuality, type ImuSample, makeGnssSolution, type Place } from "@fleetpose/messages";
import type { GnssReading, ReferenceReading, Stamped, Stream } from "../drive/stream.ts";
import { type Findings, QUIET } from "../io/findings.ts";
import { listFolder } from "../io/input-file.ts";
import { readText } from "../text/lines.ts";
import { parseNumber } from "../text/values.ts";
import { readTimestamps } from "./timestamps.ts";

const AT = {
  attitude: 3,
  north: 6,
  east: 7,
  up: 10,
  accel: 11,
  gyro: 17,
  positionSigma: 23,
  velocitySigma: 24,
  mode: 27,
};
const VALUES = 30;

/** By posmode. The solution is fused, so it holds in the other modes too. */
const QUALITIES: Record<number, FixQuality> = { 3: "single", 4: "differential", 5: "rtk_float", 6: "rtk_fixed" };

export function isOxtsFolder(path: string): boolean {
  const data = join(path, "data");
  return existsSync(data) && (/oxts\/?$/i.test(path) || existsSync(join(path, "dataformat.txt")));
}

function oxtsStream<Reading extends Stamped>(
  folder: string,
  make: (time: bigint, values: number[]) => Reading,
): Stream<Reading> {
  const stamps = readTimestamps(join(folder, "timestamps.txt"));
  const names = listFolder(join(folder, "data")).filter((name) => /^\d+\.txt$/.test(name));
  function* readings(chosen: readonly string[], findings: Findings): Generator<Reading> {
    for (const name of chosen) {
      const path = join(folder, "data", name);
      const time = stamps[Number.parseInt(name, 10)] ?? null;
      const values = readText(path).trim().replaceAll(",", ".").split(/\s+/).map(parseNumber);
      if (time !== null && values.length === VALUES && !values.some(Number.isNaN)) yield make(time, values);
      else
        findings.reject(
          "bad-row",
          `${path} ${time === null ? "has no timestamp" : `does not hold ${VALUES} numbers`}. It is left out.`,
        );
    }
  }
  return {
    label: folder,
    read: (findings: Findings) => readings(names, findings),
    tail: () => readings(names.slice(-2), QUIET),
  };
}

function placeOf([latitude, longitude, height]: readonly number[]): Place {
  return { latitude: latitude * DEGREE, longitude: longitude * DEGREE, height };
}

export function openOxtsImu(folder: string): Stream<ImuSample> {
  return oxtsStream(folder, (time, values) => ({
    time,
    arrival: null,
    accel: vec3.at(values, AT.accel),
    gyro: vec3.at(values, AT.gyro),
  }));
}

/** Position and velocity. The attitude is left to the reference. */
export function openOxtsGnss(folder: string): Stream<GnssReading> {
  return oxtsStream(folder, (time, values) => ({
    time,
    arrival: null,
    solution: makeGnssSolution({
      quality: QUALITIES[values[AT.mode]] ?? "unknown",
      position: placeOf(values),
      covariance: mat3.diagonal(values[AT.positionSigma] ** 2),
      velocity: {
        value: [values[AT.east], values[AT.north], values[AT.up]],
        covariance: mat3.diagonal(values[AT.velocitySigma] ** 2),
      },
    }),
  }));
}

export function openOxtsReference(folder: string): Stream<ReferenceReading> {
  return oxtsStream(folder, (time, values) => {
    const rotation = so3.fromRollPitchYaw(...vec3.at(values, AT.attitude));
    return { time, arrival: null, place: placeOf(values), position: null, rotation };
  });
}
