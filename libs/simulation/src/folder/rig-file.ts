import { pulseStreamOf, type Rig, type SensorClock } from "@fleetpose/messages";
import { Document, visit } from "yaml";

export const RIG_FILE = "rig.yaml";

/** The file that holds a stream, or the folder for a LiDAR's. */
export function fileOf(stream: string): string {
  if (stream.endsWith(".pulse")) return `${stream.replace(".", "-")}s.csv`;
  if (stream.startsWith("lidar")) return stream.replace("lidar", "sweeps");
  return stream.startsWith("gnss") ? `${stream}.pos` : `${stream}.csv`;
}

export function arrivalsFileOf(sensor: string): string {
  return `${sensor}-arrivals.csv`;
}

export function hasArrivals({ source }: SensorClock): boolean {
  return source === "free_running" || source === "pps";
}

export function hasPulses({ source }: SensorClock): boolean {
  return source === "trigger" || source === "validity_pulse";
}

export function isStampedByHost(clock: SensorClock): boolean {
  return clock.source === "arrival" || hasPulses(clock);
}

interface Mount {
  readonly name: string;
  readonly clock: SensorClock;
}

/** Keys that are undefined are left out of the file. */
function entry({ name, clock }: Mount): object {
  return {
    file: fileOf(name),
    clock: clock.source === "shared" ? undefined : clock.source,
    pulses: hasPulses(clock) ? fileOf(pulseStreamOf(name)) : undefined,
  };
}

/** For a sensor whose own format has no column for arrival times. */
function entryWithArrivals(mount: Mount): object {
  return { ...entry(mount), arrivals: hasArrivals(mount.clock) ? arrivalsFileOf(mount.name) : undefined };
}

function rounded(values: readonly number[]): number[] {
  return values.map((value) => Number(value.toFixed(9)));
}

/** The mounts and the files. It gives away no noise level and no clock error. */
export function formatRig({ vehicle, drive, imu, gnss, lidar, wheel, reference }: Rig): string {
  const antennas = gnss.map((mount) => ({ ...entryWithArrivals(mount), lever_arm: rounded(mount.leverArm) }));
  const scanners = lidar.map((mount) => ({
    ...entryWithArrivals(mount),
    stamp: isStampedByHost(mount.clock) ? "end" : undefined,
    translation: rounded(mount.bodyFromLidar.translation),
    rotation: rounded(mount.bodyFromLidar.rotation),
  }));
  const document = new Document({
    vehicle,
    drive,
    imu: imu ? entry(imu) : undefined,
    gnss: antennas.length > 0 ? antennas : undefined,
    lidar: scanners.length > 0 ? scanners : undefined,
    wheel: wheel ? entry(wheel) : undefined,
    reference: reference ? entry(reference) : undefined,
  });
  document.commentBefore = " A simulated drive.";
  visit(document, {
    Seq: (_, list) => {
      list.flow = typeof list.get(0) === "number";
    },
  });
  return document.toString({ flowCollectionPadding: false });
}
