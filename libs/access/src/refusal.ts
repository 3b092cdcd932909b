/** A request that is answered with an error status. */
export class Refusal extends Error {
  readonly status: number;
  /** Stable and in kebab case. */
  readonly code: string;
  readonly retrySeconds: number | undefined;

  constructor(status: number, code: string, message: string, retrySeconds?: number) {
    super(message);
    this.status = status;
    this.code = code;
    this.retrySeconds = retrySeconds;
  }
}
