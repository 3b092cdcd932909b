import type { SensorFault } from "@fleetpose/messages";
import type { Frame } from "../frame.ts";
import { SENSORS } from "../sensors/index.ts";
import type { Mend } from "./check.ts";
import { isVoid } from "./fault.ts";

/** Seconds by which a frame's records may lie off its own time. */
const REACH = 2;

const MENDS: Readonly<Record<string, Mend | undefined>> = Object.assign({}, ...SENSORS.map(({ mends }) => mends));

/** A frame as the faults leave it. It is the same object if none is near. */
export function screen(frame: Frame, faults: readonly SensorFault[], around: Parameters<Mend>[2]): Frame {
  let screened = frame;
  for (const fault of faults) {
    const isNear = frame.time > fault.from - REACH && frame.time < (fault.until ?? Infinity) + REACH;
    if (isNear && !isVoid(fault)) screened = MENDS[fault.source]?.(screened, fault, around) ?? screened;
  }
  return screened;
}
