import type { DashboardBuilder } from "@grafana/grafana-foundation-sdk/dashboard";
import { chart, newDashboard, row } from "./panels.ts";

function sum(metric: string, by: string): string {
  return `sum by (${by}) (${metric}{fleet="$fleet"})`;
}

function rate(metric: string, by: string): string {
  return `sum by (${by}) (rate(${metric}{fleet="$fleet"}[$__rate_interval]))`;
}

function quantile(share: number, histogram: string, by: string): string {
  return `histogram_quantile(${share}, ${rate(`${histogram}_bucket`, `${by}, le`)})`;
}

export function pipelineDashboard(): DashboardBuilder {
  const byService = (expr: string): Record<string, string> => ({ "{{service}}": expr });
  const [records, processing] = ["records", "processing_seconds"].map((name) =>
    rate(`fleetpose_${name}_total`, "service"),
  );
  return newDashboard("pipeline", "pipeline health")
    .withRow(row("Flow"))
    .withPanel(chart("Throughput", "suffix: records/s", byService(records)))
    .withPanel(chart("Consumer lag", "short", byService(sum("fleetpose_consumer_lag_records", "service"))))
    .withPanel(
      chart("Latency from the sensor record", "s", {
        "{{service}}, median": quantile(0.5, "fleetpose_latency_seconds", "service"),
        "{{service}}, 99%": quantile(0.99, "fleetpose_latency_seconds", "service"),
      }),
    )
    .withPanel(chart("Processing time of a record", "s", byService(`${processing} / (${records} > 0)`)))
    .withPanel(chart("Running drives", "none", byService(sum("fleetpose_running_drives", "service"))))
    .withPanel(
      chart("Partitions with the most lag", "short", {
        "{{service}} {{partition}}": `topk(5, ${sum("fleetpose_consumer_lag_records", "service, partition")})`,
      }),
    )
    .withRow(row("Faults, since each instance started"))
    .withPanel(chart("Restores", "none", byService(sum("fleetpose_restores_total", "service"))))
    .withPanel(
      chart("Dead letters", "none", {
        "{{service}} {{reason}}": sum("fleetpose_dead_letters_total", "service, reason"),
      }).noValue("None"),
    )
    .withPanel(chart("Losses to retention", "none", byService(sum("fleetpose_data_losses_total", "service"))))
    .withRow(row("Instances"))
    .withPanel(chart("Cores in use", "none", { "{{instance}}": rate("process_cpu_seconds_total", "instance") }))
    .withPanel(chart("Memory", "bytes", { "{{instance}}": sum("process_resident_memory_bytes", "instance") }))
    .withPanel(chart("Records that wait their turn", "bytes", byService(sum("fleetpose_held_bytes", "service"))))
    .withPanel(chart("Instances", "none", byService('count by (service) (fleetpose_records_total{fleet="$fleet"})')))
    .withPanel(
      chart("Requests", "reqps", { "{{route}} {{code}}": rate("fleetpose_http_requests_total", "route, code") }),
    )
    .withPanel(
      chart("Time to answer, 99%", "s", {
        "{{route}}": quantile(0.99, "fleetpose_http_request_duration_seconds", "route"),
      }),
    );
}
