import { BlockList, isIP } from "node:net";
import { FleetposeError } from "@fleetpose/errors";
import type { FastifyRequest } from "fastify";
import { Refusal } from "./refusal.ts";
import { OPERATOR, type Tokens } from "./tokens.ts";

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet("127.0.0.0", 8);
LOOPBACK.addAddress("::1", "ipv6");

/** Any other name might resolve to anything. */
function isLoopback(host: string): boolean {
  const address = host.replace(/^\[(.*)\]$/, "$1");
  if (isIP(address) === 0) return address.toLowerCase() === "localhost";
  return LOOPBACK.check(address, isIP(address) === 6 ? "ipv6" : "ipv4");
}

/** Call it before listening. */
export function checkExposure(host: string, tokens: Tokens | null): void {
  if (tokens || isLoopback(host)) return;
  throw new FleetposeError(
    "usage",
    `The gateway and the console will not listen on "${host}" without tokens, since anyone could write and read any vehicle. Give --tokens, or stay on 127.0.0.1.`,
  );
}

/** The vehicle whose token the request bears, or OPERATOR. With no tokens, anyone on loopback is one. Throws a Refusal. */
export function identify(request: FastifyRequest, tokens: Tokens | null): string {
  if (tokens) {
    const admitted = tokens.vehicleOf(request.headers.authorization);
    if (admitted !== null) return admitted;
    throw new Refusal(401, "unauthorized", "Send a known token as `Authorization: Bearer <token>`.");
  }
  // A web page can reach loopback under a name of its own, and so can a proxy.
  if (isLoopback(request.hostname)) return OPERATOR;
  throw new Refusal(403, "tokens-needed", "Without --tokens, only requests addressed to loopback are answered.");
}
