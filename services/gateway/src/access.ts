import { BlockList, isIP } from "node:net";
import { FleetposeError } from "@fleetpose/errors";
import { ID_RULE, isValidId } from "@fleetpose/messages";
import type { FastifyRequest } from "fastify";
import { Refusal } from "./refusal.ts";
import type { Tokens } from "./tokens.ts";

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet("127.0.0.0", 8);
LOOPBACK.addAddress("::1", "ipv6");

/** Any other name might resolve to anything. */
export function isLoopback(host: string): boolean {
  const address = host.replace(/^\[(.*)\]$/, "$1");
  if (isIP(address) === 0) return address.toLowerCase() === "localhost";
  return LOOPBACK.check(address, isIP(address) === 6 ? "ipv6" : "ipv4");
}

/** Call it before listening. */
export function checkExposure(host: string, tokens: Tokens | null): void {
  if (tokens || isLoopback(host)) return;
  throw new FleetposeError(
    "usage",
    `The gateway will not listen on "${host}" without tokens, since anyone could write and read any vehicle. Give --tokens, or stay on 127.0.0.1.`,
  );
}

/** Throws unless the request may act for the vehicle. It needs only the headers, so no body is read for a stranger. */
export function authorize(request: FastifyRequest, vehicle: string, tokens: Tokens | null): void {
  if (tokens) {
    const admitted = tokens.vehicleOf(request.headers.authorization);
    if (admitted === null)
      throw new Refusal(401, "unauthorized", "Send the vehicle's token as `Authorization: Bearer <token>`.");
    if (admitted !== vehicle) throw new Refusal(403, "wrong-vehicle", "This token is another vehicle's.");
  } else if (!isLoopback(request.hostname)) {
    // A web page can reach loopback under a name of its own, and so can a proxy.
    throw new Refusal(
      403,
      "tokens-needed",
      "Without --tokens, the gateway answers only requests addressed to loopback.",
    );
  }
  if (!isValidId(vehicle)) throw new Refusal(400, "bad-id", `A vehicle's id must be ${ID_RULE}.`);
}
