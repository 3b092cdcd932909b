import { seconds } from "@fleetpose/geodesy";
import type { Notice, RejectedCount, Rejection } from "@fleetpose/messages";
import type { RunSummary, SummaryWarning } from "@fleetpose/report";

/** Of one code from one sensor. More are only counted. */
const WARNINGS_OF_A_KIND = 20;
const EXAMPLES_OF_A_KIND = 3;
const MOST_KINDS = 500;

/** A drive's warnings and rejected records, in bounded memory. */
export class WarningLog {
  readonly #listener: (warning: SummaryWarning) => void;
  readonly #warnings: SummaryWarning[] = [];
  readonly #kinds = new Map<string, { code: string; sensor: string | null; count: number }>();
  readonly #rejected = new Map<string, RejectedCount>();
  readonly #examples: RunSummary["rejected_examples"][number][] = [];

  constructor(listener: (warning: SummaryWarning) => void) {
    this.#listener = listener;
  }

  /** `until` ends the span of a sensor's fault. */
  warn({ code, sensor, time, text }: Notice, until?: bigint): void {
    const span = until === undefined ? {} : { until: seconds(until) };
    const warning = { code, sensor, time: time === null ? null : seconds(time), ...span, text };
    if (this.#warnings.some((old) => old.text === text && old.time === warning.time && old.sensor === sensor)) return;
    const key = `${sensor} ${code}`;
    const kind = this.#kinds.get(key) ?? { code, sensor, count: 0 };
    if (kind.count === 0 && this.#kinds.size === MOST_KINDS) return;
    this.#kinds.set(key, kind);
    if (++kind.count <= WARNINGS_OF_A_KIND) this.#keep(warning);
  }

  reject({ sensor: name, reason, text }: Rejection): void {
    const sensor = name ?? "drive";
    const count = (this.#rejected.get(`${sensor} ${reason}`)?.count ?? 0) + 1;
    if (count === 1 && this.#rejected.size === MOST_KINDS) return;
    this.#rejected.set(`${sensor} ${reason}`, { sensor, reason, count });
    if (count <= EXAMPLES_OF_A_KIND) this.#examples.push({ sensor, reason, text });
  }

  /** Call it once. The drive's own totals include the Rejections of the stages that keep count. */
  close(totals: readonly RejectedCount[]): Pick<RunSummary, "warnings" | "rejected" | "rejected_examples"> {
    for (const { code, sensor, count } of this.#kinds.values()) {
      const more = count - WARNINGS_OF_A_KIND;
      if (more > 0)
        this.#keep({ code, sensor, time: null, text: `${more} more warnings of this kind are not listed.` });
    }
    const counted = new Set(totals.map(({ sensor, reason }) => `${sensor} ${reason}`));
    const others = [...this.#rejected].filter(([key]) => !counted.has(key)).map(([, count]) => count);
    const rejected = [...totals, ...others].map(({ sensor, reason, count }) => ({ sensor, reason, count }));
    return { warnings: this.#warnings, rejected, rejected_examples: this.#examples };
  }

  #keep(warning: SummaryWarning): void {
    this.#warnings.push(warning);
    this.#listener(warning);
  }
}
