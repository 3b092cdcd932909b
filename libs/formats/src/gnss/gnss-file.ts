import { FleetposeError } from "@fleetpose/errors";
import { vec3 } from "@fleetpose/geometry";
import { makeGnssSolution } from "@fleetpose/messages";
import type { GnssReading, Stream } from "../drive/stream.ts";
import type { Findings } from "../io/findings.ts";
import { recognise } from "../io/recognise.ts";
import type { GnssEntry } from "../rig/rig-schema.ts";
import { withHorizontalFixes } from "./heights.ts";
import { ascending, ellipsoidalSolution, readPos } from "./pos.ts";
import { isReceiverFormat, openReceiverLog } from "./receiver-log.ts";

/** Metres. A longer baseline leads to a base station, not to another antenna of the vehicle. */
const LONGEST_BASELINE = 100;

function openPos(path: string, entry: GnssEntry, isFirst: boolean): Stream<GnssReading> {
  return {
    label: path,
    statesScale: true,
    *read(findings: Findings): Generator<GnssReading> {
      const epochs = ascending((heard) => readPos(path, heard, entry.time_scale), findings);
      for (const epoch of epochs) {
        const { time, baseline, isDeadReckoned } = epoch;
        const solution = ellipsoidalSolution(epoch, path, findings, entry.heights);
        if (isDeadReckoned) {
          yield { time, arrival: null, solution: makeGnssSolution({ quality: "none" }) };
          continue;
        }
        const isOnBoard =
          baseline &&
          (!isFirst || entry.baseline) &&
          !(solution.position && vec3.norm(baseline.value) > LONGEST_BASELINE);
        if (baseline && !isOnBoard && !solution.position) {
          throw new FleetposeError(
            "ambiguous-input",
            `${path} holds baselines, and no "% ref pos" line to say where they start. Write it as latitude and longitude, or list it after the first antenna.`,
          );
        }
        yield {
          time,
          arrival: null,
          solution: isOnBoard ? makeGnssSolution({ quality: solution.quality, baseline }) : solution,
        };
      }
    },
  };
}

/** A direction means nothing until the rig says which vector of the vehicle it is. */
function* withoutDirections(log: Stream<GnssReading>, findings: Findings): Generator<GnssReading> {
  for (const reading of log.read(findings)) {
    const { solution } = reading;
    if (!solution.heading && !solution.baseline) {
      yield reading;
      continue;
    }
    findings.note(
      "heading-unused",
      `${log.label} holds headings, which are not used. To use them, give its gnss entry a \`baseline\`: the vector from the first antenna to the second, or an INS's forward axis, in the body frame.`,
    );
    if (solution.position || solution.velocity)
      yield { ...reading, solution: { ...solution, heading: null, baseline: null } };
  }
}

export interface ReceiverRole {
  /** The first receiver's baselines and headings count only if its entry gives a `baseline`. */
  readonly isFirst: boolean;
  /** A log's headings are given all the same. */
  readonly keepsHeadings?: boolean;
}

/** A .pos file, or a receiver's log. */
export function openGnssFile(
  path: string,
  entry: GnssEntry,
  { isFirst, keepsHeadings }: ReceiverRole,
): Stream<GnssReading> {
  const format = recognise(path);
  if (format === "pos" || (format === "text" && /\.(pos|llh)$/i.test(path))) return openPos(path, entry, isFirst);
  if (!isReceiverFormat(format)) {
    throw new FleetposeError(
      "format-unknown",
      `${path} holds no GNSS solutions. Give an RTKLIB .pos file, or a receiver's log in UBX, NMEA, SBF or NovAtel's format.`,
    );
  }
  const log = withHorizontalFixes(openReceiverLog(path, entry.heights));
  if (!isFirst || entry.baseline || keepsHeadings) return log;
  return { ...log, read: (findings: Findings) => withoutDirections(log, findings) };
}
