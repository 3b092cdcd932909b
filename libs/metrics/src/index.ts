export { FleetMetrics } from "./fleet-metrics.ts";
