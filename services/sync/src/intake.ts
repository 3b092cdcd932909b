// Checks a sensor's record, and turns it into measurements on the drive's clock.
import { type MessageOf, pointBlockFault, type Rig } from "@fleetpose/messages";
import { FOREIGN_CLOCK, readClock, type Stamp, statedTime } from "./clocks/sensor-clock.ts";
import { isOnEarth, usableSolution } from "./gnss-solution.ts";
import type { Payload, SensorKind } from "./measurement.ts";
import { report } from "./ordered-queue.ts";
import { addMeasurement, durationOf, type SensorStream } from "./sensor-stream.ts";
import { thinSweep } from "./sweep.ts";

export type DataMessage = MessageOf<"ImuBatch" | "GnssEpoch" | "LidarSweep" | "WheelBatch" | "ReferencePose">;

export const KIND_OF: Record<DataMessage["type"], SensorKind> = {
  ImuBatch: "imu",
  GnssEpoch: "gnss",
  LidarSweep: "lidar",
  WheelBatch: "wheel",
  ReferencePose: "reference",
};

/** Past the range of any IMU on a vehicle: m/s² and rad/s. */
const MAX_FORCE = 2000;
const MAX_RATE = 100;
const MAX_WHEEL_SPEED = 200;
const MAX_SWEEP_SECONDS = 2;

export interface Refusal {
  readonly reason: string;
  readonly text: string;
}

/** A measurement's stamps, and either its content or the reason for leaving it out. */
type Reading = Stamp & { readonly content: Payload | string };

function within(values: readonly number[], limit: number): boolean {
  return values.every((value) => Math.abs(value) <= limit);
}

function readingsOf(message: DataMessage, stream: SensorStream, rig: Rig): Reading[] {
  switch (message.type) {
    case "ImuBatch":
      return message.value.samples.map(({ time, arrival, accel, gyro }) => {
        const isSound = within(accel, MAX_FORCE) && within(gyro, MAX_RATE);
        const values = [accel[0], accel[1], accel[2], gyro[0], gyro[1], gyro[2]];
        return { time, arrival, content: isSound ? { kind: "imu", values } : "bad-value" };
      });
    case "WheelBatch":
      return message.value.samples.map(({ time, arrival, speed }) => ({
        time,
        arrival,
        content: within([speed], MAX_WHEEL_SPEED) ? { kind: "wheel", values: [speed] } : "bad-value",
      }));
    case "GnssEpoch": {
      const { time, arrival } = message.value;
      const solution = usableSolution(message.value.solution);
      return [{ time, arrival, content: solution ? { kind: "gnss", solution } : "no-fix" }];
    }
    case "LidarSweep": {
      const { time, arrival } = message.value;
      const sweep = thinSweep(message.value, rig.lidar[stream.index], stream.sweepSettings);
      return [{ time, arrival, content: { kind: "lidar", sweep } }];
    }
    case "ReferencePose": {
      const { sample } = message.value;
      const hasPosition = sample.place
        ? isOnEarth(sample.place)
        : sample.position !== null && within(sample.position, 1e9);
      const isSound = hasPosition && within(sample.rotation ?? [], 1.01);
      return [{ time: sample.time, arrival: null, content: isSound ? { kind: "reference", sample } : "bad-value" }];
    }
  }
}

function sweepFault(message: DataMessage): string | null {
  if (message.type !== "LidarSweep") return null;
  const { duration, points } = message.value;
  const lastsRight = duration >= 0 && duration <= MAX_SWEEP_SECONDS;
  return lastsRight
    ? pointBlockFault(points)
    : `it lasts ${duration} s, and must last from 0 to ${MAX_SWEEP_SECONDS} s`;
}

const CLOCK_TEXTS = {
  "foreign-clock": "Its stamps are not Unix time, so they were aligned through their arrival times.",
  "clock-step": "Its clock jumped, and was aligned anew through the arrival times.",
};

const CLOCK_FAULTS = {
  "no-arrival-time": "Its kind of clock needs an arrival time in each record. Send them, or set the clock to shared.",
  "foreign-clock":
    `Its stamps are more than ${FOREIGN_CLOCK / 3600} hours from the drive's start. ` +
    "Give it arrival times, or a time_offset that brings it to the other sensors' clock.",
};

/** Queues a record's measurements, or says why none of them can be used. */
export function takeIn(message: DataMessage, stream: SensorStream, rig: Rig): Refusal | null {
  const fault = sweepFault(message);
  if (fault) return { reason: "bad-sweep", text: `A sweep cannot be used: ${fault}.` };
  const readings = readingsOf(message, stream, rig);
  // A receiver that has no fix may not know the time either.
  const usable = readings.filter(
    (reading): reading is Stamp & { content: Payload } => typeof reading.content !== "string",
  );
  for (const { content } of readings) if (typeof content === "string") report(stream.queue, { rejected: content });
  if (usable.length === 0) return null;
  const duration = durationOf({ payload: usable[0].content });
  const clock = readClock(stream.clock, usable, duration);
  if ("fault" in clock) return { reason: clock.fault, text: CLOCK_FAULTS[clock.fault] };
  if (clock.event) report(stream.queue, { notice: { code: clock.event, text: CLOCK_TEXTS[clock.event] } });
  // Stamps that wrap each second mean nothing until they are read, and those of a shared clock are read as they stand.
  const isAsRead = stream.clock.source === "pps" || stream.clock.source === "shared";
  usable.forEach(({ time, content }, i) => {
    const stamp = (isAsRead ? clock.times[i] : statedTime(stream.clock, time)) + duration;
    addMeasurement(stream, { time: clock.times[i], stamp, payload: content });
  });
  return null;
}
