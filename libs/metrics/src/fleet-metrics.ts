import type { FastifyInstance } from "fastify";
import { AggregatorRegistry, collectDefaultMetrics, Gauge, type Registry } from "prom-client";
import { HttpMetrics } from "./http-metrics.ts";
import { ThreadMetrics } from "./thread-metrics.ts";

function addProcessMetrics(registry: Registry): void {
  collectDefaultMetrics({ register: registry });
  // They are gauges with a counter's name, which promtool refuses.
  for (const kind of ["handles", "requests", "resources"]) registry.removeSingleMetric(`nodejs_active_${kind}_total`);
}

/** What one process tells Prometheus. It lives in the main thread. */
export class FleetMetrics extends ThreadMetrics {
  readonly #http: HttpMetrics;

  constructor(namespace: string, version: string, now: () => number = Date.now) {
    super(namespace, now);
    const { registry } = this;
    addProcessMetrics(registry);
    const build = { name: "fleetpose_build_info", help: "Always 1. Names the release.", labelNames: ["version"] };
    new Gauge({ ...build, registers: [registry] }).set({ version }, 1);
    this.#http = new HttpMetrics(registry);
  }

  /** In Prometheus's text format, together with the reports of the other threads. */
  async text(reports: readonly object[][]): Promise<string> {
    // prom-client merges as for several processes, of which no one start time would be true.
    const own = (await this.registry.getMetricsAsJSON()).map((metric) =>
      metric.aggregator === "omit" ? { ...metric, aggregator: "first" } : metric,
    );
    return AggregatorRegistry.aggregate([own, ...reports]).metrics();
  }

  /** Counts and times the server's requests. Call it before the routes are added. */
  observeRequests(app: FastifyInstance): void {
    this.#http.observe(app);
  }
}
