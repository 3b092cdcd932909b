import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import {
  type ArchivedDrive,
  listDrives,
  mayOverlap,
  openStoredDrive,
  type ReadOptions,
  type StoredDrive,
} from "@fleetpose/archiver";
import { FleetposeError } from "@fleetpose/errors";
import type { Trajectory } from "@fleetpose/evaluation";
import { parseDateTime, readRigFile, readTrajectory } from "@fleetpose/formats";
import { parseSeconds } from "@fleetpose/geodesy";
import { makeRig, type Rig } from "@fleetpose/messages";
import { FleetClient, LIVE_NAMESPACE } from "@fleetpose/stream/kafka";
import type { MapOptions } from "../mapping/map-options.ts";
import { discardOnSignal, printable } from "../results/index.ts";
import { checkId, fleetAddress } from "./address.ts";
import { PoseTrack } from "./comparison.ts";
import type { KafkaFlags } from "./flags.ts";
import { replayEmbedded, replayOnKafka } from "./replay-targets.ts";
import { correctRig } from "./rig-correction.ts";
import { COMMAND_PATIENCE_SECONDS } from "./send-drive.ts";
import { spoolTopics } from "./spool.ts";
import { ALL_TOPICS } from "./topology.ts";

export interface ReplayFlags extends Partial<KafkaFlags>, MapOptions {
  readonly vehicle?: string;
  readonly drive?: string;
  readonly from?: string;
  readonly to?: string;
  readonly rig?: string;
  readonly out?: string;
  readonly fromNamespace?: string;
  readonly compare?: string;
  readonly skipDamaged?: boolean;
  /** Seconds. */
  readonly timeout: number;
}

function usage(text: string): never {
  throw new FleetposeError("usage", text);
}

function parseTime(flag: string, text: string | undefined): bigint | undefined {
  if (text === undefined) return undefined;
  const padded = text.replace(/^\d{4}-\d\d-\d\d$/, "$&T00").replace(/^(\d{4}-\d\d-\d\d[T ]\d\d)(Z?)$/, "$1:00$2");
  const whole = padded.replace(/^(\d{4}-\d\d-\d\d[T ]\d\d:\d\d)(?!:)/, "$1:00");
  return (
    parseSeconds(text) ??
    parseDateTime(whole) ??
    usage(`${flag} takes Unix seconds, or a time such as 2026-05-04T12:30:00Z.`)
  );
}

function checkCall(archive: string | undefined, flags: ReplayFlags): void {
  for (const name of ["vehicle", "drive", "namespace", "fromNamespace"] as const) checkId(name, flags[name]);
  if ((flags.out === undefined) === (flags.namespace === undefined))
    usage("Give either --out, or --brokers and --namespace.");
  if (!flags.brokers && flags.namespace) usage("A replay into a namespace needs --brokers.");
  if (!flags.brokers && archive === undefined)
    usage("Name an archive, or give --brokers to replay what its topics hold.");
  if (
    flags.namespace &&
    [flags.map, flags.saveMap, flags.las, flags.crs, flags.thin].some((flag) => flag !== undefined)
  )
    usage("The map and cloud options need --out. In a namespace, the services have their own.");
  if (flags.namespace === LIVE_NAMESPACE) usage("A replay never writes to the live namespace. Name a new one.");
}

function readOptions(flags: ReplayFlags): (drive: ArchivedDrive) => ReadOptions {
  const [from, to] = [parseTime("--from", flags.from), parseTime("--to", flags.to)];
  if (from !== undefined && to !== undefined && from >= to) usage("--from must be before --to.");
  const file = flags.rig === undefined ? null : readRigFile(flags.rig);
  const options = { from, to, skipDamaged: flags.skipDamaged };
  if (!file) return () => options;
  return ({ vehicle, drive }) => ({
    ...options,
    correctRig: (archived, time): Rig => correctRig(archived ?? makeRig({ vehicle, drive, time }), file, !archived),
  });
}

function openNamespace(flags: ReplayFlags, namespace: string, create: boolean): Promise<FleetClient> {
  const options = { create, partitions: flags.partitions, patienceSeconds: COMMAND_PATIENCE_SECONDS };
  return fleetAddress({ ...flags, brokers: flags.brokers as string, namespace }).then((address) =>
    FleetClient.open(address, ALL_TOPICS, options),
  );
}

/** An archive may hold several namespaces: the one that is named, else the only one, else the live one. */
async function chooseDrives(folder: string, flags: ReplayFlags): Promise<ArchivedDrive[]> {
  const all = await listDrives(folder, flags.vehicle);
  const namespaces = [...new Set(all.map(({ namespace }) => namespace))];
  const source = flags.fromNamespace ?? (namespaces.length === 1 ? namespaces[0] : LIVE_NAMESPACE);
  if (namespaces.length > 0 && !namespaces.includes(source)) {
    usage(printable(`The archive holds the namespaces ${namespaces.join(", ")}. Choose one with --from-namespace.`));
  }
  if (source === flags.namespace)
    usage("A replay never writes to the namespace that its data came from. Name a new one.");
  const drives = all.filter(({ namespace, drive }) => namespace === source && (flags.drive ?? drive) === drive);
  const [from, to] = [parseTime("--from", flags.from), parseTime("--to", flags.to)];
  return drives.filter((drive) => mayOverlap(drive, { from, to }));
}

async function oldResult(drive: StoredDrive, compare: string | undefined): Promise<Trajectory> {
  if (compare !== undefined) return readTrajectory(join(compare, "live.csv"));
  const track = new PoseTrack();
  for await (const pose of drive.poses()) track.add(pose);
  return track.build();
}

/** One drive's fault does not keep the others from being replayed. */
async function replayAll(
  folder: string,
  source: string,
  flags: ReplayFlags,
  optionsOf: (drive: ArchivedDrive) => ReadOptions,
): Promise<void> {
  const drives = await chooseDrives(folder, flags);
  if (flags.rig && new Set(drives.map(({ vehicle }) => vehicle)).size > 1)
    usage("A rig is one vehicle's. Give --vehicle.");
  if (flags.las && drives.length > 1) usage("--las holds one drive's cloud. Give --vehicle and --drive.");
  if (flags.compare && drives.length > 1) usage("--compare holds one drive's result. Give --vehicle and --drive.");
  const client = flags.namespace && drives.length > 0 ? await openNamespace(flags, flags.namespace, true) : null;
  const failures: FleetposeError[] = [];
  let replayed = 0;
  for (const archived of drives) {
    try {
      const drive = await openStoredDrive(archived, optionsOf(archived));
      if (!drive) continue;
      const old = await oldResult(drive, flags.compare);
      const subfolder = drives.length > 1 ? [archived.vehicle, archived.drive] : [];
      if (client) await replayOnKafka(drive, old, client, flags.timeout);
      else await replayEmbedded(drive, old, join(flags.out as string, ...subfolder), flags);
      replayed++;
    } catch (error) {
      if (
        !(error instanceof FleetposeError) ||
        drives.length === 1 ||
        ["output-failed", "unavailable"].includes(error.code)
      ) {
        client?.close();
        throw error;
      }
      failures.push(error);
      process.stderr.write(
        `${printable(`error: ${archived.vehicle}, ${archived.drive}: ${error.message}`)} [${error.code}]\n`,
      );
    }
  }
  client?.close();
  if (failures.length > 0)
    throw new FleetposeError(
      failures[0].code,
      `${failures.length} of ${failures.length + replayed} drives could not be replayed.`,
    );
  if (replayed === 0)
    throw new FleetposeError(
      "file-missing",
      `${source} has no records of such a drive. Check --vehicle, --drive, --from and --to.`,
    );
}

export async function replay(archive: string | undefined, flags: ReplayFlags): Promise<void> {
  checkCall(archive, flags);
  const optionsOf = readOptions(flags);
  if (archive !== undefined) return replayAll(archive, `The archive ${archive}`, flags, optionsOf);
  const fromNamespace = flags.fromNamespace ?? LIVE_NAMESPACE;
  const client = await openNamespace(flags, fromNamespace, false);
  const scratch = mkdtempSync(join(tmpdir(), "fleetpose-replay-"));
  const removeScratch = (): void => rmSync(scratch, { recursive: true, force: true });
  const stopWatching = discardOnSignal(removeScratch);
  try {
    await spoolTopics(client, scratch, flags);
    await replayAll(scratch, `The namespace ${fromNamespace}`, { ...flags, fromNamespace }, optionsOf);
  } finally {
    stopWatching();
    removeScratch();
    client.close();
  }
}
