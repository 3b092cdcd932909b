import type { ServiceObserver } from "@fleetpose/stream/kafka";
import type { FastifyInstance } from "fastify";
import { collectDefaultMetrics, Gauge, Registry } from "prom-client";
import { HttpMetrics } from "./http-metrics.ts";
import { QUALITY_FAMILY } from "./quality-metrics.ts";
import { SENSOR_FAMILY } from "./sensor-metrics.ts";
import { ServiceMetrics } from "./service-metrics.ts";
import { type VehicleFamily, VehicleTable } from "./vehicle-table.ts";

const VEHICLE_FAMILIES = new Map<string, VehicleFamily<unknown>>([
  ["sync", SENSOR_FAMILY],
  ["evaluator", QUALITY_FAMILY],
]);

function addProcessMetrics(registry: Registry): void {
  collectDefaultMetrics({ register: registry });
  // They are gauges with a counter's name, which promtool refuses.
  for (const kind of ["handles", "requests", "resources"]) registry.removeSingleMetric(`nodejs_active_${kind}_total`);
}

/** What one process tells Prometheus. */
export class FleetMetrics {
  readonly registry: Registry = new Registry();
  readonly #services: ServiceMetrics;
  readonly #http: HttpMetrics;
  readonly #now: () => number;

  /** `now` gives Unix milliseconds. */
  constructor(namespace: string, version: string, now: () => number = Date.now) {
    const { registry } = this;
    // Prometheus on Kubernetes has its own use for the label "namespace".
    registry.setDefaultLabels({ fleet: namespace });
    addProcessMetrics(registry);
    const build = { name: "fleetpose_build_info", help: "Always 1. Names the release.", labelNames: ["version"] };
    new Gauge({ ...build, registers: [registry] }).set({ version }, 1);
    this.#services = new ServiceMetrics(registry, now);
    this.#http = new HttpMetrics(registry);
    this.#now = now;
  }

  /** Call it once for each service. */
  observerOf(service: string): ServiceObserver {
    const observer = this.#services.observerOf(service);
    const family = VEHICLE_FAMILIES.get(service);
    if (!family) return observer;
    const noteOverflow = (): void => this.#services.noteOverflow(service);
    const vehicles = new VehicleTable({ registry: this.registry, now: this.#now, noteOverflow }, family);
    return {
      ...observer,
      committed: (partition, commit) => {
        observer.committed(partition, commit);
        for (const { message } of commit.outputs) vehicles.take(partition, message);
      },
      released: (partition) => {
        observer.released(partition);
        vehicles.release(partition);
      },
    };
  }

  /** Counts and times the server's requests. Call it before the routes are added. */
  observeRequests(app: FastifyInstance): void {
    this.#http.observe(app);
  }
}
