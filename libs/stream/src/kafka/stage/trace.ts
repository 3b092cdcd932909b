// What travels in a record's headers. It differs from run to run, so it has no place in the messages.
import type { LogRecord } from "../client/fetch.ts";

const RECEIVED = "fleetpose-received";
const CPU = "fleetpose-cpu";

export interface Trace {
  /** When the broker took the sensor record that set this one off: Unix milliseconds. */
  readonly received: number;
  /** On a drive's summary: the milliseconds of CPU time that each stage so far spent on the drive. */
  readonly cpuMilliseconds?: Readonly<Record<string, number>>;
}

export function readTrace({ headers, appended }: LogRecord): Trace {
  const received = Number(headers[RECEIVED]?.toString("latin1")) || appended;
  if (!headers[CPU]) return { received };
  const stages = [...new URLSearchParams(headers[CPU].toString())];
  return { received, cpuMilliseconds: Object.fromEntries(stages.map(([stage, time]) => [stage, Number(time) || 0])) };
}

export function traceHeaders({ received, cpuMilliseconds }: Trace): Record<string, string> {
  const headers = { [RECEIVED]: String(received) };
  if (!cpuMilliseconds) return headers;
  const stages = Object.entries(cpuMilliseconds).map(([stage, time]) => `${stage}=${time.toFixed(1)}`);
  return { ...headers, [CPU]: stages.join("&") };
}
