import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type ArchivedDrive, listDrives, mayOverlap } from "@fleetpose/archiver";
import { FleetposeError } from "@fleetpose/errors";
import { LIVE_NAMESPACE } from "@fleetpose/stream/kafka";
import { discardOnSignal, printable } from "../results/index.ts";
import { checkId } from "./address.ts";
import type { ReplayFlags } from "./flags.ts";
import { DriveReplayer, isFatal, type Outcome, openNamespace, parseTime, readOptions, usage } from "./replay-drive.ts";
import { replayInThreads } from "./replay-pool.ts";
import { TERMINAL } from "./result-folder.ts";
import { spoolTopics } from "./spool.ts";
import { threadCount, tuneCollector } from "./threads.ts";

function checkCall(archive: string | undefined, flags: ReplayFlags): void {
  for (const name of ["vehicle", "drive", "namespace", "fromNamespace"] as const) checkId(name, flags[name]);
  if ((flags.out === undefined) === (flags.namespace === undefined))
    usage("Give either --out, or --brokers and --namespace.");
  if (!flags.brokers && flags.namespace) usage("A replay into a namespace needs --brokers.");
  if (!flags.brokers && archive === undefined)
    usage("Name an archive, or give --brokers to replay what its topics hold.");
  if (
    flags.namespace &&
    [flags.map, flags.saveMap, flags.las, flags.crs, flags.grid, flags.control, flags.sbet, flags.thin].some(
      (flag) => flag !== undefined,
    )
  )
    usage("The map and cloud options need --out. In a namespace, the services have their own.");
  if (flags.namespace === LIVE_NAMESPACE) usage("A replay never writes to the live namespace. Name a new one.");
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

async function replayInTurn(
  drives: readonly ArchivedDrive[],
  flags: ReplayFlags,
  note: (drive: ArchivedDrive, outcome: Outcome) => void,
): Promise<void> {
  const replayer = new DriveReplayer(flags, drives.length > 1, TERMINAL);
  try {
    for (const drive of drives) {
      const outcome = await replayer.replay(drive);
      if (isFatal(outcome) || (outcome instanceof FleetposeError && drives.length === 1)) throw outcome;
      note(drive, outcome);
    }
  } finally {
    replayer.close();
  }
}

/** One drive's fault does not keep the others from being replayed. */
async function replayAll(folder: string, source: string, flags: ReplayFlags): Promise<void> {
  const drives = await chooseDrives(folder, flags);
  if (flags.rig && new Set(drives.map(({ vehicle }) => vehicle)).size > 1)
    usage("A rig is one vehicle's. Give --vehicle.");
  if (flags.las && drives.length > 1) usage("--las holds one drive's cloud. Give --vehicle and --drive.");
  if (flags.compare && drives.length > 1) usage("--compare holds one drive's result. Give --vehicle and --drive.");
  const failures: FleetposeError[] = [];
  let replayed = 0;
  const note = ({ vehicle, drive }: ArchivedDrive, outcome: Outcome): void => {
    if (outcome === true) replayed++;
    if (typeof outcome === "boolean") return;
    failures.push(outcome);
    process.stderr.write(`${printable(`error: ${vehicle}, ${drive}: ${outcome.message}`)} [${outcome.code}]\n`);
  };
  // Each drive is merged into the map that those before it made, so their order must not be left to chance.
  const threads = flags.saveMap === undefined ? threadCount(flags.threads, drives.length) : 1;
  await (threads > 1 ? replayInThreads(drives, flags, threads, note) : replayInTurn(drives, flags, note));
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
  tuneCollector();
  // For its errors, which should come before any work.
  readOptions(flags);
  if (archive !== undefined) return replayAll(archive, `The archive ${archive}`, flags);
  const fromNamespace = flags.fromNamespace ?? LIVE_NAMESPACE;
  const client = await openNamespace(flags, fromNamespace, false);
  const scratch = mkdtempSync(join(tmpdir(), "fleetpose-replay-"));
  const removeScratch = (): void => rmSync(scratch, { recursive: true, force: true });
  const stopWatching = discardOnSignal(removeScratch);
  try {
    await spoolTopics(client, scratch, flags);
    await replayAll(scratch, `The namespace ${fromNamespace}`, { ...flags, fromNamespace });
  } finally {
    stopWatching();
    removeScratch();
    client.close();
  }
}
