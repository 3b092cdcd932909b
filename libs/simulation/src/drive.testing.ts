import { seconds } from "@fleetpose/geodesy";
import { se3, vec3 } from "@fleetpose/geometry";
import {
  type LidarSweep,
  type MessageOf,
  pointColumns,
  type SensorMessage,
  unpackPositions,
} from "@fleetpose/messages";
import type { SimulationOptions } from "./options.ts";
import { Random } from "./random.ts";
import { SCENARIOS, type ScenarioName } from "./scenarios/catalogue.ts";
import { type SimulatedDrive, simulateDrive } from "./simulate-drive.ts";

/** A drive with one kind of sensor, which is all that most tests look at. */
export function driveWithOnly(
  kind: "imu" | "gnss" | "lidar" | "wheel",
  name: ScenarioName,
  options: SimulationOptions,
) {
  const without = (["imu", "gnss", "lidar", "wheel", "reference"] as const).filter((other) => other !== kind);
  return simulateDrive(name, { without, ...options });
}

export function valuesOf<Type extends SensorMessage["type"]>(drive: SimulatedDrive, type: Type) {
  return [...drive.records()].flatMap((one) => (one.type === type ? [one.value] : [])) as MessageOf<Type>["value"][];
}

export function imuSamples(drive: SimulatedDrive) {
  return valuesOf(drive, "ImuBatch").flatMap(({ samples }) => samples);
}

export function sceneOf(name: ScenarioName, seed = 1, duration?: number) {
  return SCENARIOS[name].stage(new Random(`${name}/${seed}`), duration);
}

export function instantOf(drive: SimulatedDrive, time: number) {
  return drive.start + BigInt(Math.round(time * 1e9));
}

export function elapsed(drive: SimulatedDrive, instant: bigint) {
  return seconds(instant - drive.start);
}

export function localPoints({ points }: LidarSweep) {
  const positions = unpackPositions(points);
  return Array.from({ length: points.count }, (_, i) => vec3.at(positions, 3 * i));
}

/** Each point placed by the rig and by the true pose at its own time. */
export function worldPoints(drive: SimulatedDrive, sweep: LidarSweep) {
  const { phases } = pointColumns(sweep.points);
  const mount = drive.rig.lidar.find(({ name }) => name === sweep.sensor)?.bodyFromLidar ?? se3.IDENTITY;
  return localPoints(sweep).map((point, i) => {
    const time = sweep.time + BigInt(Math.round(((phases?.[i] ?? 0) / 65535) * sweep.duration * 1e9));
    return se3.apply(drive.truthAt(time).worldFromBody, se3.apply(mount, point));
  });
}

export const mean = (values: readonly number[]) => values.reduce((sum, value) => sum + value, 0) / values.length;
export const rms = (values: readonly number[]) => Math.sqrt(mean(values.map((value) => value * value)));
export const largest = (values: readonly number[]) =>
  values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
export const steps = (values: readonly number[]) => values.slice(1).map((value, i) => value - values[i]);
export const range = (count: number, step = 1) => Array.from({ length: count }, (_, i) => i * step);
