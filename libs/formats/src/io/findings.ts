import { FleetposeError } from "@fleetpose/errors";
import type { Notice, RejectedCount } from "@fleetpose/messages";

/** Where a reader reports what it assumed and what it left out. */
export interface Findings {
  note(code: string, text: string): void;
  /** One record was skipped. The text names it, with the cause. */
  reject(reason: string, text: string): void;
}

/** For a caller that cannot show warnings: a record that would be skipped is an error. */
export const STRICT: Findings = {
  note(): void {},
  reject(_reason: string, text: string): never {
    throw new FleetposeError("bad-record", text);
  },
};

/** For a look ahead at data whose faults the real pass reports. */
export const QUIET: Findings = { note(): void {}, reject(): void {} };

/** More of one kind from one sensor are only counted. */
const NOTICES_OF_A_KIND = 5;
/** Below the limits of a DriveEnd. */
const MAX_NOTICES = 500;

/** Collects the findings of all of a drive's readers, in bounded memory. */
export class FindingsLog {
  readonly #notices: Notice[];
  readonly #rejected = new Map<string, RejectedCount>();

  constructor(notices: readonly Notice[] = []) {
    this.#notices = [...notices];
  }

  get notices(): Notice[] {
    return [...this.#notices];
  }

  get rejected(): RejectedCount[] {
    return [...this.#rejected.values()];
  }

  /** Null stands for the drive as a whole. */
  of(sensor: string | null): Findings {
    return {
      note: (code: string, text: string): void => this.#note(sensor, code, text),
      reject: (reason: string, text: string): void => {
        const key = `${sensor} ${reason}`;
        const count = (this.#rejected.get(key)?.count ?? 0) + 1;
        this.#rejected.set(key, { sensor: sensor ?? "drive", reason, count });
        if (count <= NOTICES_OF_A_KIND) this.#note(sensor, reason, text);
      },
    };
  }

  #note(sensor: string | null, code: string, text: string): void {
    const alike = this.#notices.filter((notice) => notice.sensor === sensor && notice.code === code);
    if (alike.length >= NOTICES_OF_A_KIND || this.#notices.length >= MAX_NOTICES) return;
    if (!alike.some((notice) => notice.text === text)) this.#notices.push({ code, sensor, time: null, text });
  }
}

/** A user's text, short and free of control characters, to quote in a message. */
export function quote(text: string): string {
  const plain = text.slice(0, 60).replace(/\p{Cc}/gu, " ");
  return `"${plain}${text.length > 60 ? "…" : ""}"`;
}
