import { FleetposeError } from "@fleetpose/errors";
import { vec3 } from "@fleetpose/geometry";
import { makeGnssSolution } from "@fleetpose/messages";
import type { GnssReading, Stream } from "../drive/stream.ts";
import type { Findings } from "../io/findings.ts";
import type { GnssEntry } from "../rig/rig-schema.ts";
import { readPos } from "./pos.ts";

/** Metres. A longer baseline leads to a base station, not to another antenna of the vehicle. */
export const LONGEST_BASELINE = 100;

/** `isFirst`: it is the rig's first receiver, whose baselines start at a base station unless the rig gives a `baseline`. */
export function openPos(path: string, entry: GnssEntry, isFirst: boolean): Stream<GnssReading> {
  return {
    label: path,
    statesScale: true,
    *read(findings: Findings): Generator<GnssReading> {
      for (const { time, solution, baseline } of readPos(path, findings, entry.time_scale)) {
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
