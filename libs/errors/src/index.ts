/** Programs may branch on these, so none is ever renamed. docs/errors.md explains each. */
export const ERROR_CODES = [
  "usage",
  "file-missing",
  "file-unreadable",
  "file-truncated",
  "format-unknown",
  "bad-record",
  "bad-rig",
  "ambiguous-input",
  "limit-exceeded",
  "unobservable",
  "no-overlap",
  "bad-message",
  "unknown-schema",
  "bad-checkpoint",
  "output-failed",
  "unavailable",
  "timed-out",
] as const;

export type ErrorCode = (typeof ERROR_CODES)[number];

/** A fault in the input or the call. Its message names the cause and the cure, and is shown with no stack trace. */
export class FleetposeError extends Error {
  override readonly name = "FleetposeError";
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

/** The text of anything that was thrown. */
export function messageOf(thrown: unknown): string {
  return thrown instanceof Error ? thrown.message : String(thrown);
}
