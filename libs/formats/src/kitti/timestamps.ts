import { parseSeconds } from "@fleetpose/geodesy";
import { isInstant } from "../series/time-column.ts";
import { readLines } from "../text/lines.ts";
import { parseDateTime } from "../text/values.ts";

/** A date and time, or seconds, for each frame in turn. KITTI leaves the line of a lost frame blank: that gives null. */
export function readTimestamps(path: string): (bigint | null)[] {
  const times: (bigint | null)[] = [];
  for (const { text } of readLines(path)) {
    const cell = text.replaceAll('"', "").trim();
    const time = parseDateTime(cell) ?? parseSeconds(cell.replace(",", "."));
    const isTitle = times.length === 0 && time === null && cell !== "";
    if (!isTitle) times.push(isInstant(time) ? time : null);
  }
  return times;
}
