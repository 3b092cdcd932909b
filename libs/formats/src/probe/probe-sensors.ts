// Opens sensors for a look. What would stop a run is a finding here, and the other sensors are still shown.
import { FleetposeError } from "@fleetpose/errors";
import { settleClocks } from "../drive/clocks.ts";
import { SensorList } from "../drive/open-sensors.ts";
import type { Sensor, SensorOf } from "../drive/sensor.ts";
import type { Sources } from "../drive/sources.ts";
import type { FindingsLog } from "../io/findings.ts";
import type { GnssEntry, ImuEntry, SensorEntry } from "../rig/rig-schema.ts";
import { type ImuUnits, type RawImu, toSiImu } from "../series/imu-units.ts";
import { type ProbedStream, streamsOf } from "./probe.ts";

export interface Wanted {
  readonly kind: "imu" | "gnss" | "lidar" | "wheel" | "reference";
  readonly name: string;
  readonly entry: SensorEntry;
  /** A receiver's baselines are from another antenna of the vehicle. */
  readonly isSecond?: boolean;
}

async function orFinding<T>(log: FindingsLog, step: () => Promise<T> | T): Promise<T | undefined> {
  try {
    return await step();
  } catch (error) {
    if (!(error instanceof FleetposeError)) throw error;
    log.of(null).note(error.code, error.message);
    return undefined;
  }
}

export interface ProbedSensors {
  readonly streams: ProbedStream[];
  readonly sensors: readonly Sensor[];
  /** Of each IMU whose units were found, by name. */
  readonly units: ReadonlyMap<string, ImuUnits>;
}

const ORDER = ["gnss", "imu", "lidar", "wheel", "reference"];

export async function probeSensors(
  wanted: readonly Wanted[],
  sources: Sources,
  log: FindingsLog,
): Promise<ProbedSensors> {
  const list = new SensorList(sources, log);
  const units = new Map<string, ImuUnits>();
  const addImu = async (name: string, entry: ImuEntry, raw: RawImu): Promise<void> => {
    const gnss = list.sensors.find((sensor): sensor is SensorOf<"gnss"> => sensor.kind === "gnss")?.stream;
    list.add("imu", name, entry, raw.stream);
    const found = await orFinding(log, () => toSiImu(raw, gnss, log.of(name)));
    if (found) units.set(name, found.units);
  };
  for (const { kind, name, entry, isSecond = false } of wanted.toSorted(
    (a, b) => ORDER.indexOf(a.kind) - ORDER.indexOf(b.kind),
  )) {
    await orFinding(log, async () => {
      if (kind === "gnss")
        list.add(
          kind,
          name,
          entry,
          await sources.gnss(entry as GnssEntry, { isFirst: !isSecond, keepsHeadings: true }),
        );
      else if (kind === "imu") await addImu(name, entry, await sources.imu(entry));
      else if (kind === "lidar") list.add(kind, name, entry, await sources.lidar(entry, log.of(name)));
      else if (kind === "wheel") list.add(kind, name, entry, await sources.wheel(entry));
      else list.add(kind, name, entry, await sources.reference(entry, list.sensors, log.of(name)));
    });
  }
  const sensors = (await orFinding(log, () => settleClocks(list.sensors, log))) ?? list.sensors;
  const streams = sensors.flatMap((sensor) => {
    const { accel_unit: accel, gyro_unit: gyro } = units.get(sensor.name) ?? {};
    return streamsOf(sensor, accel && gyro ? { accel, gyro } : {}, !sensor.entry.topic);
  });
  return { streams, sensors, units };
}
