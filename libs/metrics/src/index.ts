export { FleetMetrics } from "./fleet-metrics.ts";
export { ThreadMetrics } from "./thread-metrics.ts";
