import type { DashboardBuilder } from "@grafana/grafana-foundation-sdk/dashboard";
import { chart, count, descending, list, map, newDashboard } from "./panels.ts";

/** While a partition moves, two instances may both have a vehicle. */
function each(metric: string, filter = ""): string {
  return `max by (vehicle) (fleetpose_vehicle_${metric}{fleet="$fleet"${filter}})`;
}

const TROUBLES = '(fleetpose_vehicle_trouble_level{fleet="$fleet"})';
const DRIVING = each("info", ', status!="ended"');
const LEVEL = `(max by (vehicle) ${TROUBLES} or 0 * ${DRIVING})`;

function ofDriving(metric: string, filter = ""): string {
  return `${each(metric, filter)} and ${DRIVING}`;
}

export function fleetDashboard(): DashboardBuilder {
  const worst = list("Vehicles, worst first", {
    State: LEVEL,
    "Error bound": ofDriving("error_bound_meters"),
    "ATE, 30 s": ofDriving("ate_meters", ', window="recent"'),
    "Last fix": ofDriving("fix_age_seconds"),
  })
    .sortBy(descending("State", "Error bound"))
    .overrideByRegexp("/Error bound|ATE.*/", [{ id: "unit", value: "lengthm" }])
    .overrideByName("Last fix", [{ id: "unit", value: "s" }]);
  const places = {
    latitude: ofDriving("latitude_degrees"),
    longitude: ofDriving("longitude_degrees"),
    level: `${LEVEL} and ${each("latitude_degrees")}`,
  };
  const alerts = 'max by (alertname, alertstate, vehicle, service) (ALERTS{fleet="$fleet"})';
  return newDashboard("fleet", "fleet")
    .withPanel(count("Driving", `count(${DRIVING}) or vector(0)`, "blue"))
    .withPanel(count("Degraded", `count(${LEVEL} == 2) or vector(0)`, "red"))
    .withPanel(count("With a warning", `count(${LEVEL} == 1) or vector(0)`, "orange"))
    .withPanel(count("Alerts firing", 'count(ALERTS{fleet="$fleet", alertstate="firing"}) or vector(0)', "red"))
    .withPanel(worst.height(13))
    .withPanel(map("Map", places).height(13))
    .withPanel(
      list("Why", { State: `max by (vehicle, reason, sensor) ${TROUBLES}` })
        .sortBy(descending("State"))
        .noValue("–"),
    )
    .withPanel(list("Alerts", { Count: alerts }).noValue("–"))
    .withPanel(chart("Largest error bounds", "lengthm", { "{{vehicle}}": `topk(10, ${each("error_bound_meters")})` }))
    .withPanel(
      chart("Largest ATE over 30 s", "lengthm", {
        "{{vehicle}}": `topk(10, ${each("ate_meters", ', window="recent"')})`,
      }),
    )
    .withPanel(
      chart("Vehicles by trouble", "none", {
        "{{reason}}": `count by (reason) (max by (vehicle, reason) ${TROUBLES})`,
      }),
    );
}
