import { FleetposeError } from "@fleetpose/errors";
import { nanoseconds } from "@fleetpose/geodesy";
import { type Findings, QUIET } from "../io/findings.ts";
import { driveTime, type Sensor, type SensorOf } from "./sensor.ts";
import type { GnssReading } from "./stream.ts";

export type Outage = readonly [from: number, to: number];

export function isFix({ solution: { position, quality } }: GnssReading): boolean {
  return position !== null && quality !== "none" && (position.latitude !== 0 || position.longitude !== 0);
}

function firstFixOf({ stream, clock }: SensorOf<"gnss">): bigint[] {
  for (const reading of stream.read(QUIET)) if (isFix(reading)) return [driveTime(reading, clock)];
  return [];
}

/** Withholds every receiver's epochs strictly inside the spans, which count seconds from the drive's first fix. */
export function withholdFixes(sensors: readonly Sensor[], outages: readonly Outage[]): readonly Sensor[] {
  if (outages.length === 0) return sensors;
  const wrong = outages.find(([from, to]) => !(from < to && Math.abs(from) < 1e9 && to < 1e9));
  if (wrong)
    throw new FleetposeError("usage", `The GNSS outage ${wrong.join(":")} must end after it starts, as in 40:55.`);
  const firsts = sensors.flatMap((sensor) => (sensor.kind === "gnss" ? firstFixOf(sensor) : []));
  const [origin = 0n] = firsts.sort((a, b) => Number(a - b));
  const spans = outages.map((outage) => outage.map((time) => origin + nanoseconds(time)));
  return sensors.map((sensor) => {
    if (sensor.kind !== "gnss") return sensor;
    function* read(findings: Findings): Generator<GnssReading> {
      for (const reading of (sensor as SensorOf<"gnss">).stream.read(findings)) {
        const time = driveTime(reading, sensor.clock);
        if (!spans.some(([from, to]) => time > from && time < to)) yield reading;
      }
    }
    return { ...sensor, stream: { ...sensor.stream, read } };
  });
}
