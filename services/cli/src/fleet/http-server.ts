import { FleetposeError, messageOf } from "@fleetpose/errors";
import Fastify, { type FastifyInstance } from "fastify";
import { Registry } from "prom-client";

const DEFAULT_PORT = 8470;

/** Long enough for the largest batch over a poor link. */
const REQUEST_TIMEOUT_MILLISECONDS = 300_000;

/** The routes that every `serve` answers. `readiness` says, for each of its services, whether that is at work. */
export function createHttpServer(
  scrape: () => Promise<string>,
  readiness: () => Record<string, boolean>,
): FastifyInstance {
  const app = Fastify({ requestTimeout: REQUEST_TIMEOUT_MILLISECONDS });
  app.get("/healthz", async () => ({ alive: true }));
  app.get("/readyz", async (_, reply) => {
    const services = readiness();
    const ready = Object.values(services).every(Boolean);
    return reply.code(ready ? 200 : 503).send({ ready, services });
  });
  app.get("/metrics", async (_, reply) => reply.type(Registry.PROMETHEUS_CONTENT_TYPE).send(await scrape()));
  app.setNotFoundHandler((_, reply) => reply.code(404).send({ code: "not-found", message: "There is no such route." }));
  return app;
}

/** Gives the server's URL. With no port named, a free one stands in for the default, so that instances can share a machine. */
export async function listen(app: FastifyInstance, host: string, port: number | undefined): Promise<string> {
  try {
    return await app.listen({ host, port: port ?? DEFAULT_PORT });
  } catch (cause) {
    if (port === undefined && (cause as NodeJS.ErrnoException).code === "EADDRINUSE") return listen(app, host, 0);
    throw new FleetposeError("unavailable", `${messageOf(cause)}. Choose another --host or --port.`, { cause });
  }
}
