import { identify, OPERATOR, Refusal, type Tokens } from "@fleetpose/access";
import { html, type Markup } from "@fleetpose/report/markup";
import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import type { FleetBoard } from "./fleet-board.ts";
import { fleetView } from "./views/fleet-view.ts";
import { pageOf } from "./views/page.ts";
import { SCRIPT } from "./views/script.ts";
import { STYLE } from "./views/style.ts";
import { vehicleView } from "./views/vehicle-view.ts";

export interface ConsoleOptions {
  readonly board: FleetBoard;
  readonly namespace: string;
  /** Asked at each request, so that tokens can change while it runs. Null admits anyone on loopback. */
  readonly tokens: () => Tokens | null;
  /** Whether the board is up to date. */
  readonly isCurrent: () => boolean;
}

type ViewRequest = FastifyRequest<{ Querystring: { vehicle?: unknown; find?: unknown } }>;

const HEADERS = {
  "content-security-policy":
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  "x-content-type-options": "nosniff",
  "referrer-policy": "no-referrer",
  "cache-control": "no-store",
};

const BEHIND = html`<p class="banner">The console is catching up, or has lost the broker. What follows may be out of date.</p>`;

function send(reply: FastifyReply, type: string, body: Markup | string): FastifyReply {
  return reply.headers(HEADERS).type(`text/${type}; charset=utf-8`).send(String(body));
}

/** A Fastify plugin with the console. The page holds no data and takes no token: its script fetches the views. */
export async function consoleRoutes(
  app: FastifyInstance,
  { board, namespace, tokens, isCurrent }: ConsoleOptions,
): Promise<void> {
  function viewFor(request: ViewRequest): Markup {
    const admitted = identify(request, tokens());
    const isShown = (vehicle: string): boolean => admitted === OPERATOR || admitted === vehicle;
    const { vehicle, find } = request.query;
    if (typeof vehicle !== "string" || vehicle === "") {
      const standings = board.standings().filter(({ story }) => isShown(story.latest.vehicle));
      return fleetView(standings, typeof find === "string" ? find : "");
    }
    if (!isShown(vehicle)) throw new Refusal(403, "wrong-vehicle", "This token is another vehicle's.");
    const standing = board.standingOf(vehicle);
    if (!standing) throw new Refusal(404, "not-found", "Nothing was heard of this vehicle lately.");
    return vehicleView(standing);
  }

  // Relative, so that it also works under a proxy's prefix.
  for (const path of ["/", "/console"]) app.get(path, async (_, reply) => reply.redirect("console/"));
  app.get("/console/", async (_, reply) => send(reply, "html", pageOf(namespace)));
  app.get("/console/script.js", async (_, reply) => send(reply, "javascript", SCRIPT));
  app.get("/console/style.css", async (_, reply) => send(reply, "css", STYLE));
  app.get("/console/view", async (request: ViewRequest, reply) => {
    try {
      return send(reply, "html", html`${isCurrent() ? null : BEHIND}${viewFor(request)}`);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (error.status === 401) reply.header("www-authenticate", "Bearer");
      return reply.headers(HEADERS).code(error.status).send({ code: error.code, message: error.message });
    }
  });
}
