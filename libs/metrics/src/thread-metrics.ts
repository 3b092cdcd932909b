import type { ServiceObserver } from "@fleetpose/stream/kafka";
import { Registry } from "prom-client";
import { QUALITY_FAMILY } from "./quality-metrics.ts";
import { SENSOR_FAMILY } from "./sensor-metrics.ts";
import { ServiceMetrics } from "./service-metrics.ts";
import { type VehicleFamily, VehicleTable } from "./vehicle-table.ts";

const VEHICLE_FAMILIES = new Map<string, VehicleFamily<unknown>>([
  ["sync", SENSOR_FAMILY],
  ["evaluator", QUALITY_FAMILY],
]);

/** The work of the services in one thread. */
export class ThreadMetrics {
  readonly registry: Registry = new Registry();
  readonly #services: ServiceMetrics;
  readonly #now: () => number;

  /** `now` gives Unix milliseconds. */
  constructor(namespace: string, now: () => number = Date.now) {
    // Prometheus on Kubernetes has its own use for the label "namespace".
    this.registry.setDefaultLabels({ fleet: namespace });
    this.#services = new ServiceMetrics(this.registry, now);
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

  /** All series, as plain data for another thread. */
  report(): Promise<object[]> {
    return this.registry.getMetricsAsJSON();
  }
}
