import type { Notice } from "@fleetpose/messages";

/** A warning about the whole drive. */
export function notice(code: string, text: string, sensor: string | null = null): Notice {
  return { code, sensor, time: null, text };
}
