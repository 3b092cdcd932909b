import type { ServiceObserver } from "@fleetpose/stream/kafka";
import { Counter, Registry } from "prom-client";

/** What one process tells Prometheus. */
export interface Monitoring {
  readonly registry: Registry;
  /** Call it once for each service. */
  observerOf(service: string): ServiceObserver;
}

export function createMonitoring(namespace: string): Monitoring {
  const registry = new Registry();
  // Prometheus on Kubernetes has its own use for the label "namespace".
  registry.setDefaultLabels({ fleet: namespace });
  const counter = (name: string, help: string, ...labels: string[]): Counter =>
    new Counter({ name: `fleetpose_${name}_total`, help, labelNames: ["service", ...labels], registers: [registry] });
  const records = counter("records", "Input records whose work is committed.");
  const restores = counter("restores", "Times that a partition was taken up.");
  const deadLetters = counter("dead_letters", "Records that were set aside.", "reason");
  const losses = counter("data_losses", "Times that retention removed records before they were read.", "topic");
  return {
    registry,
    observerOf(service: string): ServiceObserver {
      for (const metric of [records, restores]) metric.inc({ service }, 0);
      return {
        restored: () => restores.inc({ service }),
        dataLost: (_, topic) => losses.inc({ service, topic }),
        committed: (_, commit) => {
          records.inc({ service }, commit.records);
          for (const { reason } of commit.deadLetters) deadLetters.inc({ service, reason });
        },
      };
    },
  };
}
