// The two places where a replay can run: in this process, or in a namespace of its own.
import type { StoredDrive } from "@fleetpose/archiver";
import { FleetposeError } from "@fleetpose/errors";
import type { Trajectory } from "@fleetpose/evaluation";
import { readRigFile } from "@fleetpose/formats";
import { EmbeddedPipeline } from "@fleetpose/stream";
import type { FleetClient } from "@fleetpose/stream/kafka";
import type { MapOptions } from "../mapping/map-options.ts";
import { MapProducts } from "../mapping/map-products.ts";
import { pinMap } from "../mapping/pinned-map.ts";
import { type ResultWriter, type RunSummary, summaryText, warningLine } from "../results/index.ts";
import { compareTrajectories, comparisonText, PoseTrack } from "./comparison.ts";
import { DriveFollower, missingServices } from "./drive-follower.ts";
import { type DriveStart, driveStarts } from "./drive-starts.ts";
import { progressLines } from "./progress.ts";
import { TERMINAL, type Terminal, writeJson, writeResults, writeStageTimes } from "./result-folder.ts";
import { sendDrive } from "./send-drive.ts";
import { POSE_STAGES, withMaps } from "./topology.ts";

/** Writes what `run` writes, and comparison.json. */
export async function replayEmbedded(
  drive: StoredDrive,
  old: Trajectory,
  folder: string,
  options: MapOptions & { readonly rig?: string },
  terminal: Terminal = TERMINAL,
): Promise<void> {
  const { rig, maps } = pinMap(drive.rig, options.map);
  const track = new PoseTrack();
  const report = progressLines();
  let milliseconds = {};
  const fill = async (writer: ResultWriter): Promise<RunSummary> => {
    const stages = POSE_STAGES.map(({ stage }) => withMaps(stage, maps));
    const pipeline = new EmbeddedPipeline(stages, (_, message) => {
      writer.add(message);
      if (message.type !== "PoseEstimate") return;
      track.add(message.value);
      report(`replayed ${message.value.index + 1} frames of ${drive.rig.drive}`);
    });
    for await (const record of drive.records())
      pipeline.push(record.type === "Rig" ? { type: "Rig", value: rig } : record);
    milliseconds = pipeline.cpuMilliseconds;
    return writer.finish();
  };
  // An archive does not hold the datum of the fixes.
  const datum = options.rig === undefined ? null : (readRigFile(options.rig).datum ?? null);
  const source = { rig: drive.rig, datum, records: () => drive.records() };
  const written = await writeResults(folder, fill, await MapProducts.open(options, source), terminal);
  const summary = writeStageTimes(folder, written, milliseconds);
  const comparison = compareTrajectories(old, track.build());
  writeJson(folder, "comparison.json", comparison);
  terminal.print("stdout", summaryText(summary, folder) + comparisonText(comparison));
}

/** Sends the drive. Where the namespace's services are running, it waits for their poses and compares them. */
export async function replayOnKafka(
  drive: StoredDrive,
  old: Trajectory,
  client: FleetClient,
  timeoutSeconds: number,
  terminal: Terminal,
): Promise<void> {
  const { vehicle, drive: id } = drive.rig;
  const { namespace } = client.fleet;
  const findStart = async (): Promise<DriveStart | undefined> =>
    (await driveStarts(client, vehicle)).find((start) => start.drive === id);
  if (await findStart()) {
    throw new FleetposeError(
      "ambiguous-input",
      `The namespace ${namespace} has had the drive ${id} of ${vehicle}, and would ignore it. Use a new --namespace.`,
    );
  }
  for (const notice of drive.missing) terminal.print("stderr", warningLine({ ...notice, time: null }));
  const report = progressLines();
  const { records } = await sendDrive(client, drive, {
    onProgress: (sent) => report(`sent ${sent.toFixed(1)} s of ${id}`),
  });
  terminal.print("stdout", `Sent drive ${id} of ${vehicle} to the namespace ${namespace}: ${records} records\n`);
  const missing = await missingServices(client);
  if (missing.length > 0) {
    const start = `fleetpose serve ${missing.join(" ")} --namespace ${namespace}`;
    terminal.print("stderr", `Nothing processes it yet, so it was not compared. Start \`${start}\`, then export it.\n`);
    return;
  }
  const track = new PoseTrack();
  for await (const { type, value } of new DriveFollower(client, (await findStart()) as DriveStart).poses(
    timeoutSeconds,
  )) {
    if (type === "PoseEstimate") track.add(value);
  }
  terminal.print("stdout", comparisonText(compareTrajectories(old, track.build())));
}
