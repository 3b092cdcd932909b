// Sync knows when each sweep ended on the drive's clock, but its frames hold only thinned points, of all LiDARs at once.
// So each LiDAR goes through sync again, alone, with a single point in place of each sweep that spells the sweep's number.
import { se3 } from "@fleetpose/geometry";
import {
  type LidarMount,
  type LidarSweep,
  type Message,
  makeRig,
  packPoints,
  pointBlockFault,
  pulseStreamOf,
  type Rig,
  type SensorMessage,
  unpackPositions,
} from "@fleetpose/messages";
import type { Processor } from "@fleetpose/stream";
import { syncStage } from "@fleetpose/sync";

/** A coordinate is a digit, in metres, which keeps the point within sync's range. */
const BASE = 60;
/** Sweeps that may wait. One that sync has held for longer was rejected. */
const MOST_WAITING = 200;

export interface TimedSweep {
  readonly sweep: LidarSweep;
  /** On the drive's clock. */
  readonly end: bigint;
}

/** Times the whole sweeps of one LiDAR. */
export class SweepTimer {
  readonly #name: string;
  readonly #sync: Processor = syncStage.create();
  readonly #waiting = new Map<number, LidarSweep>();
  #next = 0;

  constructor({ vehicle, drive, time, maxDelay }: Rig, mount: LidarMount) {
    const alone = { ...mount, bodyFromLidar: se3.IDENTITY, spin: "none", minRange: 0, voxelSize: 1 } as const;
    this.#name = mount.name;
    this.#sync.process({ type: "Rig", value: makeRig({ vehicle, drive, time, maxDelay, lidar: [alone] }) });
  }

  /** Takes any record of the drive, and gives the sweeps whose time is then known. */
  add(record: SensorMessage): TimedSweep[] {
    const own = this.#standIn(record);
    return (own ? this.#sync.process(own) : []).flatMap((output) => {
      if (output.type !== "Frame" || !output.value.sweep) return [];
      const number = unpackPositions(output.value.sweep.points).reduce(
        (sum, digit) => BASE * sum + Math.round(digit) - 1,
        0,
      );
      const sweep = this.#waiting.get(number);
      this.#waiting.delete(number);
      return sweep ? [{ sweep, end: output.value.measurements.time }] : [];
    });
  }

  #standIn(record: SensorMessage): Message | null {
    const isOwn = ({ sensor }: { sensor: string }): boolean => [this.#name, pulseStreamOf(this.#name)].includes(sensor);
    if (record.type === "DriveEnd") return { ...record, value: { ...record.value, streams: [] } };
    if (record.type === "Pulse") return isOwn(record.value) ? record : null;
    if (record.type !== "LidarSweep" || !isOwn(record.value) || pointBlockFault(record.value.points)) return null;
    const number = this.#next++ % BASE ** 3;
    this.#waiting.set(number, record.value);
    if (this.#waiting.size > MOST_WAITING) this.#waiting.delete(this.#waiting.keys().next().value as number);
    const positions = Float32Array.from([2, 1, 0], (power) => 1 + (Math.floor(number / BASE ** power) % BASE));
    return { ...record, value: { ...record.value, points: packPoints({ count: 1, positions }) } };
  }
}
