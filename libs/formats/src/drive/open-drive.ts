import { resolve } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { FleetposeError } from "@fleetpose/errors";
import { ID_RULE, isValidId, type Rig, type SensorMessage } from "@fleetpose/messages";
import { FindingsLog, quote } from "../io/findings.ts";
import { statOf } from "../io/input-file.ts";
import type { ReferenceEntry, RigFile } from "../rig/rig-schema.ts";
import { searchClocks } from "./clock-search.ts";
import { settleClocks } from "./clocks.ts";
import { type LocatedDrive, locateDrive } from "./locate.ts";
import { openSensors, SensorList } from "./open-sensors.ts";
import { withholdFixes } from "./outages.ts";
import { mergeRecords } from "./records.ts";
import { rigRecord } from "./rig-record.ts";
import { type Sensor, spanOf } from "./sensor.ts";
import { earlier, later } from "./stream.ts";

export type SensorKind = "gnss" | "imu" | "lidar" | "wheel";

export interface DriveOptions {
  /** A rig file to use in place of the drive's own. */
  readonly rig?: string;
  /** A trajectory to score against, in place of the rig's. */
  readonly reference?: string;
  readonly vehicle?: string;
  readonly without?: readonly SensorKind[];
  /** Seconds from the first fix. The fixes strictly inside each span are withheld. */
  readonly gnssOutages?: readonly (readonly [number, number])[];
}

export interface Drive {
  readonly rig: Rig;
  /** That of the fixes, as the rig file names it. No stage needs it, so the Rig does not carry it. */
  readonly datum: string | null;
  /** Unix UTC nanoseconds, before sync has refined the clocks. */
  readonly start: bigint;
  readonly end: bigint;
  /** The Rig, all sensors merged in event time, and a DriveEnd. Each call reads the drive anew. */
  records(): AsyncIterable<SensorMessage>;
}

/** Reading is synchronous, so timers and sockets get a turn after this many records. */
const RECORDS_A_TURN = 16;

/** The antenna's lever arm and clock hold for a reference that is a receiver's own file. */
function referenceEntry({ rig, sources }: LocatedDrive, path: string | undefined): ReferenceEntry | undefined {
  if (path === undefined) return rig.reference?.file || rig.reference?.topic ? rig.reference : undefined;
  statOf(path);
  const file = resolve(path);
  const entries = [rig.reference ?? {}, ...(rig.gnss ?? [])];
  const same = entries.find(
    (entry) => entry.file && sources.candidatesOf(entry.file).some((place) => resolve(place) === file),
  );
  const { lever_arm, time_offset, time_scale } =
    same ?? (rig.reference?.file || rig.reference?.topic ? {} : entries[0]);
  return { file, lever_arm, time_offset, time_scale };
}

function leaveOut(rig: RigFile, without: readonly SensorKind[]): RigFile {
  return { ...rig, ...Object.fromEntries(without.map((kind) => [kind, undefined])) };
}

function requireInputs(path: string, inputs: readonly Sensor[], log: FindingsLog): void {
  if (inputs.length > 0) return;
  const why = log.notices.map(({ text }) => text).join(" ");
  throw new FleetposeError(
    "unobservable",
    `${path} has no sensor left to read. ${why || "List its sensors in the rig, and do not leave them all out."}`,
  );
}

async function openLocated(
  path: string,
  located: LocatedDrive,
  options: DriveOptions,
  log: FindingsLog,
): Promise<Sensor[]> {
  const inputs = settleClocks(
    await openSensors(leaveOut(located.rig, options.without ?? []), located.sources, log),
    log,
  );
  requireInputs(path, inputs, log);
  const entry = referenceEntry(located, options.reference);
  if (!entry) return inputs;
  const name = entry.name ?? "reference";
  const list = new SensorList(located.sources, log);
  list.sensors.push(...inputs);
  list.add("reference", name, entry, await located.sources.reference(entry, inputs, log.of(name)));
  const label = list.sensors.at(inputs.length)?.stream.label;
  if (inputs.some(({ kind, stream }) => kind === "gnss" && label && resolve(stream.label) === resolve(label))) {
    log
      .of(name)
      .note(
        "reference-is-input",
        `${label} is both the GNSS input and the reference, so the score means something only where GNSS is withheld: use --without gnss or --gnss-outage.`,
      );
  }
  return settleClocks(list.sensors, log);
}

/** Opens a folder with a rig.yaml, a KITTI raw drive, a bag or a receiver's log, as messages in SI units. */
export async function openDrive(path: string, options: DriveOptions = {}): Promise<Drive> {
  if (options.vehicle !== undefined && !isValidId(options.vehicle)) {
    throw new FleetposeError("usage", `The vehicle id ${quote(options.vehicle)} must be ${ID_RULE}.`);
  }
  const log = new FindingsLog();
  const located = await locateDrive(path, options, log.of(null));
  const given = withholdFixes(await openLocated(path, located, options, log), options.gnssOutages ?? []);
  const sensors = located.rig.estimate_clocks === false ? given : searchClocks(given, log);
  const spans = sensors.filter(({ kind }) => kind !== "reference" && kind !== "pulse").map(spanOf);
  const start = spans.map((span) => span.start).reduce(earlier);
  const end = spans.map((span) => span.end).reduce(later);
  const rig = rigRecord({ ...located.rig, vehicle: options.vehicle ?? located.rig.vehicle }, sensors, start);
  return {
    rig,
    datum: located.rig.datum ?? null,
    start,
    end,
    async *records(): AsyncGenerator<SensorMessage> {
      let count = 0;
      for (const message of mergeRecords(rig, sensors, end, new FindingsLog(log.notices))) {
        yield message;
        if (++count % RECORDS_A_TURN === 0) await nextTurn();
      }
    },
  };
}
