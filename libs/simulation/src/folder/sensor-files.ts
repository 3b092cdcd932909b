import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { formatSeconds, nanoseconds, type WorldFrame } from "@fleetpose/geodesy";
import { DEGREE, so3 } from "@fleetpose/geometry";
import {
  type LidarSweep,
  pulseStreamOf,
  type ReferenceSample,
  type Rig,
  type SensorClock,
  type SensorMessage,
} from "@fleetpose/messages";
import { LineFile } from "./line-file.ts";
import { encodePcd } from "./pcd-file.ts";
import { type PosTimeScale, posHeader, posRow } from "./pos-file.ts";
import { arrivalsFileOf, fileOf, hasArrivals, hasPulses, isStampedByHost } from "./rig-file.ts";

function decimals(values: readonly number[], digits: number): string {
  return values.map((value) => value.toFixed(digits)).join();
}

function posScaleOf({ source }: SensorClock): PosTimeScale {
  return source === "shared" ? "gps" : "utc";
}

/** The data files of a drive folder. Each exists from the start, so a sensor that never speaks leaves an empty one. */
export class SensorFiles {
  readonly #folder: string;
  readonly #frame: WorldFrame;
  readonly #files = new Map<string, LineFile>();
  readonly #clocks = new Map<string, SensorClock>();

  constructor(folder: string, { imu, gnss, lidar, wheel, reference }: Rig, frame: WorldFrame) {
    this.#folder = folder;
    this.#frame = frame;
    const arrival = (clock: SensorClock): string => (hasArrivals(clock) ? ",arrival" : "");
    if (imu) this.#create(fileOf(imu.name), `time,ax,ay,az,gx,gy,gz${arrival(imu.clock)}`);
    if (wheel) this.#create(fileOf(wheel.name), `time,speed${arrival(wheel.clock)}`);
    if (reference) this.#create(fileOf(reference.name), "time,latitude,longitude,height,east,north,up,qx,qy,qz,qw");
    for (const [i, { name, clock }] of gnss.entries()) this.#create(fileOf(name), posHeader(posScaleOf(clock), i > 0));
    for (const { name } of lidar) mkdirSync(join(folder, fileOf(name)), { recursive: true });
    for (const { name, clock } of [...gnss, ...lidar]) {
      this.#clocks.set(name, clock);
      if (hasArrivals(clock)) this.#create(arrivalsFileOf(name), "time,arrival");
    }
    for (const mount of [imu, wheel, ...gnss, ...lidar]) {
      if (mount && hasPulses(mount.clock)) this.#create(fileOf(pulseStreamOf(mount.name)), "time");
    }
  }

  write({ type, value }: SensorMessage): void {
    switch (type) {
      case "ImuBatch":
        for (const { time, arrival, accel, gyro } of value.samples) {
          this.#addSample(value.sensor, time, `${decimals(accel, 6)},${decimals(gyro, 8)}`, arrival);
        }
        break;
      case "WheelBatch":
        for (const { time, arrival, speed } of value.samples)
          this.#addSample(value.sensor, time, speed.toFixed(2), arrival);
        break;
      case "GnssEpoch":
        this.#add(fileOf(value.sensor), posRow(value.time, posScaleOf(this.#clockOf(value.sensor)), value.solution));
        this.#addArrival(value.sensor, value.time, value.arrival);
        break;
      case "LidarSweep":
        this.#writeSweep(value);
        break;
      case "Pulse":
        this.#add(fileOf(value.sensor), formatSeconds(value.time));
        break;
      case "ReferencePose":
        this.#addReference(value.sensor, value.sample);
        break;
    }
  }

  flush(): void {
    for (const file of this.#files.values()) file.flush();
  }

  #create(name: string, header: string): void {
    this.#files.set(name, new LineFile(join(this.#folder, name), header));
  }

  #add(name: string, line: string): void {
    (this.#files.get(name) as LineFile).add(line);
  }

  #clockOf(sensor: string): SensorClock {
    return this.#clocks.get(sensor) as SensorClock;
  }

  #addSample(sensor: string, time: bigint, values: string, arrival: bigint | null): void {
    this.#add(
      fileOf(sensor),
      `${formatSeconds(time)},${values}${arrival === null ? "" : `,${formatSeconds(arrival)}`}`,
    );
  }

  #addArrival(sensor: string, time: bigint, arrival: bigint | null): void {
    if (arrival !== null) this.#add(arrivalsFileOf(sensor), `${formatSeconds(time)},${formatSeconds(arrival)}`);
  }

  #addReference(sensor: string, { time, place, rotation }: ReferenceSample): void {
    if (!place || !rotation) return;
    const worldFromBody = so3.multiply(so3.fromMatrix(this.#frame.worldFromLocal(place)), rotation);
    const angles = decimals([place.latitude / DEGREE, place.longitude / DEGREE], 11);
    const metres = decimals([place.height, ...this.#frame.fromGeodetic(place)], 6);
    this.#addSample(sensor, time, `${angles},${metres},${decimals(worldFromBody, 9)}`, null);
  }

  #writeSweep(sweep: LidarSweep): void {
    const atEnd = isStampedByHost(this.#clockOf(sweep.sensor));
    const pathAt = (time: bigint): string => join(this.#folder, fileOf(sweep.sensor), `${formatSeconds(time)}.pcd`);
    let stamp = sweep.time + (atEnd ? nanoseconds(sweep.duration) : 0n);
    // A clock that steps back may show the same time twice, and neither sweep may be lost.
    while (existsSync(pathAt(stamp))) stamp++;
    writeFileSync(pathAt(stamp), encodePcd(sweep, atEnd));
    this.#addArrival(sweep.sensor, stamp, sweep.arrival);
  }
}
