// How much faster `fleetpose replay` gets through an archive on two cores than on one.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ArchiveWriter } from "@fleetpose/archiver";
import { decodeMessage } from "@fleetpose/messages";
import { asVehicle, buildDrives, VEHICLE_KINDS, type VehicleKind, vehicleId } from "./fleet-drives.ts";
import { BIN } from "./fleet-stand.ts";
import { type BenchOptions, isWanted, judged, median, printTable } from "./table.ts";

const DRIVES = 24;
const SPEED_TARGET = 1.7;

/** Gives each drive's folder among the results. */
async function writeArchive(kind: VehicleKind, folder: string, scratch: string): Promise<string[]> {
  const drives = buildDrives(kind, kind.shortSeconds, scratch);
  const writer = await ArchiveWriter.open(folder, "live", 0);
  const names = new Set<string>();
  for (let i = 0; i < DRIVES; i++) {
    for (const [offset, record] of drives[i % drives.length].records.entries()) {
      const message = decodeMessage(asVehicle(record, vehicleId(i)));
      await writer.add(message, { topic: record.topic.name, partition: 0, offset, appended: 0 });
      names.add(join(message.value.vehicle, message.value.drive));
    }
    await writer.publish();
  }
  return [...names];
}

/** Of the whole command, which chooses its threads by itself. It needs Linux's taskset. */
function replaySeconds(cores: string, archive: string, out: string): number {
  const began = performance.now();
  execFileSync("taskset", ["-c", cores, process.execPath, BIN, "replay", archive, "--out", out], { stdio: "pipe" });
  return (performance.now() - began) / 1000;
}

export async function benchReplay(options: BenchOptions): Promise<void> {
  const rows: string[][] = [];
  for (const kind of VEHICLE_KINDS.filter(({ name }) => isWanted(options, name))) {
    const [archive, ...outs] = ["archive", "one", "two"].map((name) => join(options.scratch, `${kind.name}-${name}`));
    const names = await writeArchive(kind, archive, options.scratch);
    const pairs = Array.from({ length: options.runs }, () =>
      ["0", "0,1"].map((cores, i) => replaySeconds(cores, archive, outs[i])),
    );
    const [one, two] = [0, 1].map((i) => median(pairs.map((pair) => pair[i])));
    const isSame = names.every((name) => {
      const [a, b] = outs.map((out) => readFileSync(join(out, name, "trajectory.csv")));
      return a.equals(b);
    });
    rows.push([
      `${DRIVES} of ${kind.shortSeconds} s: ${kind.title}`,
      ...[one, two].map((seconds) => seconds.toFixed(1)),
      judged((one / two).toFixed(2), one >= SPEED_TARGET * two),
      judged(isSame ? "yes" : "no", isSame),
    ]);
  }
  printTable("Simulated: replay", ["Drives", "One core, s", "Two cores, s", "Ratio", "Same trajectories"], rows);
}
