// Our fusion beside GTSAM's fixed-lag smoother, on the RTK car's outage test.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { openDrive } from "@fleetpose/formats";
import { seconds, WorldFrame } from "@fleetpose/geodesy";
import { vec3 } from "@fleetpose/geometry";
import { errorsAtFixes, OUTAGES, RTK_CAR } from "../support/outage-test.ts";
import { measureRun, runPeer } from "./measured-process.ts";
import { type BenchOptions, median, printTable } from "./table.ts";

/** The samples with the rig's time offset, and the fixes that are not withheld, in metres from the first. */
async function writeForPeer(folder: string): Promise<void> {
  const gnssOutages = OUTAGES.split(",").map((span) => span.split(":").map(Number) as [number, number]);
  const { rig, start, records } = await openDrive(RTK_CAR, { gnssOutages });
  const imu: number[][] = [];
  const fixes: object[] = [];
  let world: WorldFrame | undefined;
  for await (const { type, value } of records()) {
    for (const { time, accel, gyro } of type === "ImuBatch" ? value.samples : []) {
      imu.push([seconds(time - start) + (rig.imu?.clock.offset ?? 0), ...accel, ...gyro]);
    }
    if (type !== "GnssEpoch") continue;
    const { position, covariance, velocity } = value.solution;
    if (!position || !covariance || !velocity) continue;
    world ??= new WorldFrame(position);
    const sigma = [0, 4, 8].map((at) => Math.sqrt(covariance[at]));
    fixes.push({
      time: seconds(value.time - start),
      position: world.fromGeodetic(position),
      sigma,
      velocity: velocity.value,
    });
  }
  mkdirSync(folder);
  writeFileSync(
    join(folder, "drive.json"),
    JSON.stringify({ epoch: seconds(start), leverArm: rig.gnss[0].leverArm, imu, fixes }),
  );
}

function liveError(folder: string): string {
  const errors = errorsAtFixes(join(folder, "live.csv")).filter(({ isWithheld }) => isWithheld);
  return Math.sqrt(errors.reduce((sum, { error }) => sum + vec3.dot(error, error), 0) / errors.length).toFixed(2);
}

export async function compareSmoothers({ runs, scratch }: BenchOptions): Promise<void> {
  const [out, folder] = [join(scratch, "car"), join(scratch, "gtsam")];
  await writeForPeer(folder);
  const ours = Array.from({ length: runs }, () => measureRun(RTK_CAR, out, "--gnss-outage", OUTAGES));
  const peer = runPeer<{ poses: number }>("peer_gtsam.py", [folder], runs);
  const row = (name: string, results: string, poses: number, cpuSeconds: number): string[] => [
    name,
    liveError(results),
    String(poses),
    cpuSeconds.toFixed(2),
    ((1000 * cpuSeconds) / poses).toFixed(2),
  ];
  const { frames } = ours[0].summary;
  const fusion = (median(ours.map(({ summary }) => summary.cpu_ms_per_frame?.fusion ?? 0)) * frames) / 1000;
  const name = "GTSAM's fixed-lag smoother";
  printTable(
    "The RTK car's outage test",
    ["", "Live error at the withheld fixes, m RMS", "Poses", "CPU, s", "CPU, ms a pose"],
    [
      row("fleetpose: fusion", out, frames, fusion),
      row("fleetpose: the whole process", out, frames, median(ours.map(({ cpuSeconds }) => cpuSeconds))),
      typeof peer === "string"
        ? [name, `did not run: ${peer}`, "", "", ""]
        : row(name, folder, peer.poses, peer.cpuSeconds),
    ],
  );
}
