import type { Dashboard } from "@grafana/grafana-foundation-sdk/dashboard";
import { fleetDashboard } from "./fleet.ts";
import { pipelineDashboard } from "./pipeline.ts";
import { vehicleDashboard } from "./vehicle.ts";

/** By the name of its file in dashboards/. */
export function buildDashboards(): Record<string, Dashboard> {
  const builders = { fleet: fleetDashboard(), vehicle: vehicleDashboard(), pipeline: pipelineDashboard() };
  return Object.fromEntries(
    Object.entries(builders).map(([name, builder]) => {
      const built = builder.build();
      return [`${name}.json`, { ...built, panels: built.panels?.map((panel, i) => ({ ...panel, id: i + 1 })) }];
    }),
  );
}
