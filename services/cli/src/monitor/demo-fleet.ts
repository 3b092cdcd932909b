// The simulated vehicles of `npm run demo`.
import type { SensorMessage } from "@fleetpose/messages";
import { type SimulatedDrive, simulateDrive } from "@fleetpose/simulation";
import type { FleetClient } from "@fleetpose/stream/kafka";
import { sendDrive } from "../fleet/send-drive.ts";

const DRIVE_SECONDS = 120;
const TROUBLE = [
  "gnss-outage:from=15,to=70",
  "cover:share=1,from=25,to=70",
  "clock-step:sensor=imu,at=90,seconds=-0.2",
];

export const DEMO_STORY = `All vehicles are simulated, and start anew every ${DRIVE_SECONDS} s. Watch van-1: it loses GNSS at 15 s,
its LiDAR is covered at 25 s, both are back at 70 s, and its IMU's clock steps at 90 s.`;

/** Vehicles count from 1. Their LiDARs are thin, so that a laptop keeps up. */
export function demoDrive(number: number, startTime: bigint): SimulatedDrive {
  const faults = number === 1 ? TROUBLE : [];
  const gnss = number % 2 === 1 ? "rtk" : "cheap";
  return simulateDrive("industrial", {
    vehicle: `van-${number}`,
    seed: number,
    duration: DRIVE_SECONDS,
    columns: 300,
    startTime,
    gnss,
    faults,
  });
}

function* until(stop: AbortSignal, records: Iterable<SensorMessage>): Generator<SensorMessage> {
  for (const record of records) {
    if (stop.aborted) return;
    yield record;
  }
}

/** Sends drive after drive in real time. */
export async function driveFleet(client: FleetClient, vehicles: number, stop: AbortSignal): Promise<void> {
  async function keepDriving(number: number): Promise<void> {
    while (!stop.aborted) {
      const drive = demoDrive(number, BigInt(Date.now()) * 1_000_000n);
      await sendDrive(client, { rig: drive.rig, records: () => until(stop, drive.records()) }, { speed: 1 });
    }
  }
  await Promise.all(Array.from({ length: vehicles }, (_, i) => keepDriving(i + 1)));
}
