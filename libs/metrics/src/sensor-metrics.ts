import type { Frame, Message, SyncStatus } from "@fleetpose/messages";
import type { Reading, Update, VehicleFamily, VehicleMetric } from "./vehicle-table.ts";

/** Only the rig's sensors have a timing. A rejected record may name any. */
function bySensor(
  name: string,
  help: string,
  read: (state: SyncStatus, sensor: string, hasEnded: boolean) => Reading,
): VehicleMetric<SyncStatus> {
  return {
    name: `sensor_${name}`,
    help,
    labels: ["sensor"],
    read: (state, hasEnded) => state.timing.map(({ sensor }) => [read(state, sensor, hasEnded), sensor]),
  };
}

function entryOf<Entry extends { readonly sensor: string }>(
  entries: readonly Entry[],
  name: string,
): Entry | undefined {
  return entries.find(({ sensor }) => sensor === name);
}

function rejectedOf({ rejected }: SyncStatus, name: string, isLate: boolean): number {
  const counted = rejected.filter(({ sensor, reason }) => sensor === name && (reason === "late") === isLate);
  return counted.reduce((sum, { count }) => sum + count, 0);
}

const METRICS: readonly VehicleMetric<SyncStatus>[] = [
  bySensor("clock_offset_seconds", "What sync adds to the stamps.", (s, name) => entryOf(s.clocks, name)?.offset),
  bySensor("clock_drift_ratio", "The change of that offset in a second.", (s, name) => entryOf(s.clocks, name)?.drift),
  bySensor("jitter_seconds", "RMS error of the stamps' intervals.", (s, name) => entryOf(s.timing, name)?.rms),
  bySensor("measurements_total", "Samples, epochs or sweeps used.", (s, name) => entryOf(s.timing, name)?.count),
  bySensor("late_measurements_total", "Those that came after their frame had gone.", (s, name) =>
    rejectedOf(s, name, true),
  ),
  bySensor("rejected_measurements_total", "Those left out for other reasons.", (s, name) => rejectedOf(s, name, false)),
  bySensor("silent", "1 while the sensor is overdue, else 0.", (s, name, hasEnded) =>
    Number(!hasEnded && s.silent.includes(name)),
  ),
  {
    name: "lidar_coverage_ratio",
    help: "The share of the turn in which the LiDARs have returns.",
    read: ({ lidarCoverage }) => lidarCoverage,
  },
];

/** Sync's figures come once a second. */
function advance(state: SyncStatus | undefined, { measurements: { status } }: Frame): SyncStatus {
  if (state && status.timing.length === 0) return { ...state, silent: status.silent };
  return { ...status, lidarCoverage: status.lidarCoverage ?? state?.lidarCoverage ?? null };
}

/** Sync's figures of each vehicle's sensors. */
export const SENSOR_FAMILY: VehicleFamily<SyncStatus> = {
  metrics: METRICS,
  updateOf(message: Message): Update<SyncStatus> | null {
    if (message.type !== "Frame") return null;
    return { time: message.value.measurements.time, next: (state) => advance(state, message.value) };
  },
};
