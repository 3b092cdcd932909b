import { SECOND } from "@fleetpose/geodesy";
import type { Trouble } from "@fleetpose/messages";

/** A trouble is reported for this long after it was last seen, so that no scrape and no glance misses it. */
const HOLD = 10n * SECOND;

/** By reason and sensor. */
export type TroubleLog = Map<string, { readonly trouble: Trouble; readonly seen: bigint }>;

export function noteTrouble(log: TroubleLog, seen: bigint, trouble: Trouble): void {
  log.set(`${trouble.reason} ${trouble.sensor ?? ""}`, { trouble, seen });
}

/** The severe ones first, and otherwise in the order in which they began. */
export function currentTroubles(log: TroubleLog, time: bigint): Trouble[] {
  for (const [key, { seen }] of log) if (time - seen > HOLD) log.delete(key);
  return [...log.values()].map(({ trouble }) => trouble).sort((a, b) => Number(b.severe) - Number(a.severe));
}

export function fault(reason: string, sensor: string | null, text: string): Trouble {
  return { reason, sensor, severe: false, text };
}

export function degradation(reason: string, text: string): Trouble {
  return { reason, sensor: null, severe: true, text };
}
