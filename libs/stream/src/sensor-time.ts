import { nanoseconds, SECOND, toUtc } from "@fleetpose/geodesy";
import { eventTime, type Message, pulseStreamOf, type Rig, type SensorClock, SHARED_CLOCK } from "@fleetpose/messages";

/** A stamp this far from its arrival is on a clock of its own, whatever the rig says. */
const FOREIGN_CLOCK = 86_400n * SECOND;

/** The clock of every stream that a rig announces, by the stream's name. */
export function streamClocks({ imu, gnss, lidar, wheel, reference }: Rig): Map<string, SensorClock> {
  const clocks = new Map<string, SensorClock>();
  for (const mount of [imu, ...gnss, ...lidar, wheel, reference]) {
    if (!mount) continue;
    clocks.set(mount.name, mount.clock);
    if (["trigger", "validity_pulse"].includes(mount.clock.source)) clocks.set(pulseStreamOf(mount.name), SHARED_CLOCK);
  }
  return clocks;
}

export function arrivalOf({ value }: Message): bigint | null {
  if ("samples" in value) return value.samples.at(-1)?.arrival ?? null;
  return "arrival" in value ? value.arrival : null;
}

/**
 * Unix UTC nanoseconds, good enough to merge a drive's sensors by. A stamp may count from power-on, and then the
 * arrival stands in for it. The exact time is for sync to find.
 */
function roughUtc(stamp: bigint, arrival: bigint | null, clock: SensorClock = SHARED_CLOCK): bigint {
  const hasOffset = clock.offset !== 0 && Number.isFinite(clock.offset * 1e9);
  const utc = toUtc(stamp, clock.scale) + (hasOffset ? nanoseconds(clock.offset) : 0n);
  if (arrival === null) return utc;
  const isForeign = utc - arrival > FOREIGN_CLOCK || arrival - utc > FOREIGN_CLOCK;
  return isForeign || clock.source === "free_running" || clock.source === "pps" ? arrival : utc;
}

/** Null for a record that has no time, such as an empty batch. */
export function roughTimeOf(message: Message, clock?: SensorClock): bigint | null {
  const stamp = eventTime(message);
  return stamp === null ? null : roughUtc(stamp, arrivalOf(message), clock);
}
