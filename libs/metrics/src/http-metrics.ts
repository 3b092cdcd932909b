import type { FastifyInstance } from "fastify";
import { Counter, Histogram, type Registry } from "prom-client";

const DURATION_BUCKETS = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10];

export class HttpMetrics {
  readonly #requests: Counter;
  readonly #duration: Histogram;

  constructor(registry: Registry) {
    this.#requests = new Counter({
      name: "fleetpose_http_requests_total",
      help: "Requests that were answered.",
      labelNames: ["route", "code"],
      registers: [registry],
    });
    this.#duration = new Histogram({
      name: "fleetpose_http_request_duration_seconds",
      help: "From a request's headers to the end of its answer.",
      labelNames: ["route"],
      buckets: DURATION_BUCKETS,
      registers: [registry],
    });
  }

  observe(app: FastifyInstance): void {
    app.addHook("onResponse", async (request, reply) => {
      // The route's pattern and never the path, which is the caller's to choose.
      const route = request.routeOptions.url ?? "unknown";
      this.#requests.inc({ route, code: reply.statusCode });
      this.#duration.observe({ route }, reply.elapsedTime / 1000);
    });
  }
}
