import { type Findings, QUIET } from "../io/findings.ts";
import type { Stamped, Stream } from "./stream.ts";

/** Nanoseconds by which a row's time may differ from its reading's. */
const TOLERANCE = 1_000_000n;

/** Gives each reading the arrival time of its row. The rows' times may be in another scale, so only their steps count. */
export function withArrivals<Reading extends Stamped>(
  stream: Stream<Reading>,
  arrivals: Stream<Stamped>,
): Stream<Reading> {
  return {
    ...stream,
    tail: undefined,
    *read(findings: Findings): Generator<Reading> {
      const rows = arrivals.read(QUIET)[Symbol.iterator]();
      let row = rows.next();
      let ahead: bigint | undefined;
      try {
        for (const reading of stream.read(findings)) {
          if (!row.done) ahead ??= row.value.time - reading.time;
          const wanted = reading.time + (ahead ?? 0n);
          // A reading that was left out leaves a row over.
          while (!row.done && row.value.time < wanted - TOLERANCE) row = rows.next();
          if (!row.done && row.value.time <= wanted + TOLERANCE) {
            yield { ...reading, arrival: row.value.arrival };
            row = rows.next();
          } else {
            findings.note(
              "arrival-missing",
              `${arrivals.label} lacks rows for some of ${stream.label}. Give it a row for each.`,
            );
            yield reading;
          }
        }
      } finally {
        rows.return?.();
      }
    },
  };
}
