import { createHash } from "node:crypto";
import { FleetposeError } from "@fleetpose/errors";
import { ID_RULE, isValidId } from "@fleetpose/messages";

/** In place of a vehicle: an operator's token, which shows the whole fleet in the console and sends nothing. */
export const OPERATOR = "*";

const SHORTEST_TOKEN = 16;
const DIGEST = /^sha256:([0-9a-f]{64})$/i;
/** RFC 6750's b64token. */
const TOKEN = /^[A-Za-z0-9._~+/-]+=*$/;

function digestOf(token: string): string {
  return createHash("sha256").update(token).digest("hex");
}

/** Which vehicle each bearer token admits. Only digests are kept and compared, so timing tells nothing of a token. */
export class Tokens {
  readonly #vehicles = new Map<string, string>();

  /** Each line has a vehicle and its token, or `sha256:` and the token's digest. `name` is for messages, which never quote a token. */
  constructor(text: string, name: string) {
    for (const [i, line] of text.split(/\r\n?|\n/).entries()) {
      const fields = line
        .replace(/(^|\s)#.*/, "")
        .trim()
        .split(/\s*[,;\s]\s*/)
        .map((field) => field.replace(/^"(.*)"$/, "$1"));
      const isHeading = this.#vehicles.size === 0 && /^vehicle:? token$/i.test(fields.join(" "));
      if (fields.join("") === "" || isHeading) continue;
      const fault = this.#add(fields);
      if (fault) throw new FleetposeError("bad-record", `${name}, line ${i + 1}: ${fault}.`);
    }
    if (this.#vehicles.size === 0) {
      throw new FleetposeError("bad-record", `${name} has no tokens. Write a vehicle and its token on each line.`);
    }
  }

  /** The vehicle that an Authorization header's token admits, or null. */
  vehicleOf(authorization: string | undefined): string | null {
    const token = /^Bearer +(\S+)$/i.exec(authorization ?? "")?.[1];
    return token === undefined ? null : (this.#vehicles.get(digestOf(token)) ?? null);
  }

  /** Gives the fault of a line, or null. */
  #add(fields: readonly string[]): string | null {
    if (fields.length !== 2) return "write a vehicle and its token, with a space between them";
    const [vehicle, token] = [fields[0].replace(/:$/, ""), fields[1]];
    if (vehicle !== OPERATOR && !isValidId(vehicle)) return `a vehicle's id must be ${ID_RULE}`;
    const stated = DIGEST.exec(token)?.[1].toLowerCase();
    if (!stated && (token.length < SHORTEST_TOKEN || !TOKEN.test(token))) {
      return `a token needs at least ${SHORTEST_TOKEN} letters, digits or any of . _ ~ + / -. Make one with \`openssl rand -hex 24\``;
    }
    const digest = stated ?? digestOf(token);
    if ((this.#vehicles.get(digest) ?? vehicle) !== vehicle) return "another vehicle has this token. Give each its own";
    this.#vehicles.set(digest, vehicle);
    return null;
  }
}
