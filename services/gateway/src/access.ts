import { identify, Refusal, type Tokens } from "@fleetpose/access";
import { ID_RULE, isValidId } from "@fleetpose/messages";
import type { FastifyRequest } from "fastify";

/** Throws unless the request may act for the vehicle. It needs only the headers, so no body is read for a stranger. */
export function authorize(request: FastifyRequest, vehicle: string, tokens: Tokens | null): void {
  const admitted = identify(request, tokens);
  if (tokens && admitted !== vehicle) throw new Refusal(403, "wrong-vehicle", "This token is not this vehicle's.");
  if (!isValidId(vehicle)) throw new Refusal(400, "bad-id", `A vehicle's id must be ${ID_RULE}.`);
}
