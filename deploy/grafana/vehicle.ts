import type { DashboardBuilder } from "@grafana/grafana-foundation-sdk/dashboard";
import { chart, labelVariable, newDashboard, row } from "./panels.ts";

const FILTER = 'fleet="$fleet", vehicle="$vehicle"';

/** One line, whichever instance has the vehicle. */
function value(metric: string, by = ""): string {
  return `max by (${by}) (fleetpose_${metric}{${FILTER}})`;
}

function rate(metric: string, by = ""): string {
  return `sum by (${by}) (rate(fleetpose_${metric}_total{${FILTER}}[$__rate_interval]))`;
}

export function vehicleDashboard(): DashboardBuilder {
  const degrees = (metric: string): string => `deg(${value(metric)})`;
  return newDashboard("vehicle", "one vehicle")
    .withVariable(labelVariable("vehicle", 'fleetpose_vehicle_info{fleet="$fleet"}'))
    .withRow(row("Pose"))
    .withPanel(
      chart("Troubles", "none", { "{{reason}} {{sensor}}": value("vehicle_trouble_level", "reason, sensor") })
        .min(0)
        .max(2),
    )
    .withPanel(
      chart("Uncertainty", "lengthm", {
        "error bound": value("vehicle_error_bound_meters"),
        "horizontal σ": value("vehicle_horizontal_sigma_meters"),
        "vertical σ": value("vehicle_vertical_sigma_meters"),
      }),
    )
    .withPanel(chart("Heading σ", "degree", { heading: degrees("vehicle_heading_sigma_radians") }))
    .withRow(row("GNSS"))
    .withPanel(chart("Time since a fix was used", "s", { age: value("vehicle_fix_age_seconds") }))
    .withPanel(chart("Fixes", "hertz", { "{{outcome}}": rate("vehicle_fixes", "outcome") }))
    .withPanel(
      chart("Distance of fixes from the pose", "lengthm", { "worst of 10 s": value("vehicle_innovation_meters") }),
    )
    .withRow(row("LiDAR"))
    .withPanel(
      chart("View and fit", "percentunit", {
        coverage: value("lidar_coverage_ratio"),
        inliers: value("vehicle_inlier_ratio"),
      }),
    )
    .withPanel(
      chart("Degeneracy", "none", {
        "weak directions": value("vehicle_weak_directions"),
        "frames a second with no odometry": rate("vehicle_frames_without_odometry"),
      }),
    )
    .withPanel(chart("Odometry drift against RTK", "percentunit", { drift: value("vehicle_odometry_drift_ratio") }))
    .withRow(row("Clocks and sensors"))
    .withPanel(
      chart("Clock offset", "s", {
        "{{sensor}}, by sync": value("sensor_clock_offset_seconds", "sensor"),
        "{{sensor}}, with the motion": value("vehicle_clock_offset_seconds", "sensor"),
      }),
    )
    .withPanel(
      chart("Clock drift", "ppm", {
        "{{sensor}}, by sync": `1e6 * ${value("sensor_clock_drift_ratio", "sensor")}`,
        "{{sensor}}, with the motion": `1e6 * ${value("vehicle_clock_drift_ratio", "sensor")}`,
      }),
    )
    .withPanel(chart("Jitter", "s", { "{{sensor}}": value("sensor_jitter_seconds", "sensor") }))
    .withPanel(chart("Measurements", "hertz", { "{{sensor}}": rate("sensor_measurements", "sensor") }))
    .withPanel(
      chart("Left out", "hertz", {
        "{{sensor}}, late": rate("sensor_late_measurements", "sensor"),
        "{{sensor}}, rejected": rate("sensor_rejected_measurements", "sensor"),
      }),
    )
    .withPanel(
      chart("Silent", "bool_yes_no", { "{{sensor}}": value("sensor_silent", "sensor") })
        .min(0)
        .max(1),
    )
    .withRow(row("Against the reference, if there is one"))
    .withPanel(
      chart("ATE", "lengthm", {
        "{{window}}": value("vehicle_ate_meters", "window"),
        "{{window}}, not aligned": value("vehicle_unaligned_ate_meters", "window"),
      }).span(6),
    )
    .withPanel(chart("RPE", "lengthm", { "{{window}}": value("vehicle_rpe_meters", "window") }).span(6))
    .withPanel(chart("Drift", "percent", { translation: `100 * ${value("vehicle_drift_ratio")}` }).span(6))
    .withPanel(
      chart("Drift per 100 m", "degree", { rotation: `100 * ${degrees("vehicle_drift_radians_per_meter")}` }).span(6),
    );
}
