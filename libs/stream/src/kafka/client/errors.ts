import { createRequire } from "node:module";
import { FleetposeError, messageOf } from "@fleetpose/errors";
import type { Connection } from "./connection.ts";

const ERRORS = createRequire(import.meta.url)("kafkajs/src/protocol/error");

/** The codes of Kafka's protocol that we act on by number. */
export const ERROR_CODE = {
  offsetOutOfRange: 1,
  unknownTopic: 3,
  leaderNotAvailable: 5,
  topicAuthorizationFailed: 29,
  fencedLeaderEpoch: 74,
} as const;

/** A broker could not be reached, or its answer did not arrive whole. The request may have taken effect all the same. */
export class NoAnswer extends Error {}

/** The broker's access rules forbid a request. No retry will mend it. */
export class MissingRight extends FleetposeError {
  constructor(operation: string, resource: "topic" | "group" | "transactional id", name: string) {
    const cure = "Add an ACL that allows it. docs/kafka.md lists the rights that each command needs.";
    super("unavailable", `Kafka denies this user the right ${operation} on the ${resource} ${name}. ${cure}`);
  }
}

/** kafkajs's error for a code: it has the broker's name for it as `type`, and says if it is `retriable`. */
export function protocolError(code: number): Error & { readonly type: string; readonly retriable: boolean } {
  return ERRORS.createErrorFromCode(code);
}

/** The error for a code in the answer about a topic. `operation` is the right that the request needs. */
export function topicError(code: number, topic: string, operation: string): Error {
  if (code === ERROR_CODE.topicAuthorizationFailed) return new MissingRight(operation, "topic", topic);
  const error = protocolError(code);
  error.message = `${topic}: ${error.message}`;
  return error;
}

/** The broker's name for an error, such as UNKNOWN_MEMBER_ID, however deeply it is wrapped. */
export function errorType(error: unknown): string | undefined {
  const { type, cause } = (error ?? {}) as { type?: string; cause?: unknown };
  return type ?? (cause ? errorType(cause) : undefined);
}

/** Whether the same request may work later, or at another broker. */
export function isTransient(error: unknown): boolean {
  const { type, retriable } = (error ?? {}) as { type?: string; retriable?: boolean };
  return error instanceof NoAnswer || (type !== undefined && retriable === true);
}

export function brokerFailure({ brokers }: Connection, cause: unknown): FleetposeError {
  if (cause instanceof FleetposeError) return cause;
  const cure = "Check that it is running, and check --brokers and the TLS and SASL settings.";
  const fault = messageOf(cause).replace(/\.$/, "");
  return new FleetposeError("unavailable", `Kafka at ${brokers} failed: ${fault}. ${cure}`, { cause });
}
