// The kinds of panel that the dashboards are made of.
import * as common from "@grafana/grafana-foundation-sdk/common";
import * as dashboard from "@grafana/grafana-foundation-sdk/dashboard";
import * as geomap from "@grafana/grafana-foundation-sdk/geomap";
import * as prometheus from "@grafana/grafana-foundation-sdk/prometheus";
import * as stat from "@grafana/grafana-foundation-sdk/stat";
import * as table from "@grafana/grafana-foundation-sdk/table";
import * as timeseries from "@grafana/grafana-foundation-sdk/timeseries";

const DATASOURCE = { type: "prometheus", uid: "$datasource" };

/** PromQL by the legend or the column that it fills. */
export type Queries = Readonly<Record<string, string>>;

function refId(position: number): string {
  return String.fromCharCode(65 + position);
}

function targets(queries: Queries): prometheus.DataqueryBuilder[] {
  return Object.entries(queries).map(([legend, expr], i) =>
    new prometheus.DataqueryBuilder().datasource(DATASOURCE).refId(refId(i)).expr(expr).legendFormat(legend),
  );
}

function tableTargets(queries: Queries): prometheus.DataqueryBuilder[] {
  return targets(queries).map((target) => target.instant().format(prometheus.PromQueryFormat.Table));
}

/** Joins the queries' rows on their labels, and names each value's column. */
function joined(queries: Queries): dashboard.DataTransformerConfig[] {
  const names = Object.keys(queries);
  const renames = names.map((name, i) => [names.length > 1 ? `Value #${refId(i)}` : "Value", name]);
  return [
    { id: "merge", options: {} },
    { id: "organize", options: { excludeByName: { Time: true }, renameByName: Object.fromEntries(renames) } },
  ];
}

function thresholds(...steps: [number | null, string][]): dashboard.ThresholdsConfigBuilder {
  return new dashboard.ThresholdsConfigBuilder()
    .mode(dashboard.ThresholdsMode.Absolute)
    .steps(steps.map(([value, color]) => ({ value, color })));
}

export function labelVariable(label: string, series: string): dashboard.QueryVariableBuilder {
  return new dashboard.QueryVariableBuilder(label)
    .datasource(DATASOURCE)
    .query(`label_values(${series}, ${label})`)
    .refresh(dashboard.VariableRefresh.OnTimeRangeChanged)
    .sort(dashboard.VariableSort.NaturalAsc);
}

export function newDashboard(name: string, title: string): dashboard.DashboardBuilder {
  return new dashboard.DashboardBuilder(`fleetpose: ${title}`)
    .uid(`fleetpose-${name}`)
    .tags(["fleetpose"])
    .refresh("5s")
    .time({ from: "now-15m", to: "now" })
    .tooltip(dashboard.DashboardCursorSync.Crosshair)
    .link(
      new dashboard.DashboardLinkBuilder("fleetpose")
        .type(dashboard.DashboardLinkType.Dashboards)
        .tags(["fleetpose"])
        .includeVars(true)
        .keepTime(true),
    )
    .withVariable(new dashboard.DatasourceVariableBuilder("datasource").type("prometheus"))
    .withVariable(labelVariable("fleet", "fleetpose_build_info").current({ text: "live", value: "live" }));
}

export function row(title: string): dashboard.RowBuilder {
  return new dashboard.RowBuilder(title);
}

/** `unit` is Grafana's name for it. */
export function chart(title: string, unit: string, queries: Queries): timeseries.PanelBuilder {
  return new timeseries.PanelBuilder()
    .title(title)
    .datasource(DATASOURCE)
    .targets(targets(queries).map((target) => target.range()))
    .unit(unit)
    .legend(
      new common.VizLegendOptionsBuilder()
        .showLegend(true)
        .displayMode(common.LegendDisplayMode.List)
        .placement(common.LegendPlacement.Bottom),
    )
    .span(8)
    .height(7);
}

/** It takes `colour` from 1 on. */
export function count(title: string, expr: string, colour: string): stat.PanelBuilder {
  return new stat.PanelBuilder()
    .title(title)
    .datasource(DATASOURCE)
    .targets(targets({ [title]: expr }).map((target) => target.instant()))
    .reduceOptions(new common.ReduceDataOptionsBuilder().calcs(["lastNotNull"]))
    .thresholds(thresholds([null, "text"], [1, colour]))
    .decimals(0)
    .span(6)
    .height(3);
}

export function list(title: string, queries: Queries): table.PanelBuilder {
  const options = {
    "0": { text: "Good", color: "blue" },
    "1": { text: "Warning", color: "orange" },
    "2": { text: "Degraded", color: "red" },
  };
  const url = `/d/fleetpose-vehicle?var-datasource=$datasource&var-fleet=$fleet&var-vehicle=\${__value.raw}`;
  return new table.PanelBuilder()
    .title(title)
    .datasource(DATASOURCE)
    .targets(tableTargets(queries))
    .transformations(joined(queries))
    .overrideByName("vehicle", [{ id: "links", value: [{ title: "Open the vehicle", url }] }])
    .overrideByName("State", [
      { id: "mappings", value: [{ type: "value", options }] },
      { id: "custom.cellOptions", value: { type: "color-text" } },
    ])
    .span(12)
    .height(8);
}

export function descending(...columns: string[]): common.TableSortByFieldStateBuilder[] {
  return columns.map((column) => new common.TableSortByFieldStateBuilder().displayName(column).desc(true));
}

/** Markers whose colour shows a level of trouble. The three queries give one row for each vehicle. */
export function map(title: string, queries: Record<"latitude" | "longitude" | "level", string>): geomap.PanelBuilder {
  const location = new common.FrameGeometrySourceBuilder()
    .mode(common.FrameGeometrySourceMode.Coords)
    .latitude("latitude")
    .longitude("longitude");
  const style = { color: { field: "level" }, size: { fixed: 7 }, opacity: 0.8 };
  return new geomap.PanelBuilder()
    .title(title)
    .datasource(DATASOURCE)
    .targets(tableTargets(queries))
    .transformations(joined(queries))
    .thresholds(thresholds([null, "blue"], [1, "orange"], [2, "red"]))
    .colorScheme(new dashboard.FieldColorBuilder().mode(dashboard.FieldColorModeId.Thresholds))
    .view(new geomap.MapViewConfigBuilder().id("fit").allLayers(true).zoom(15))
    .basemap(new common.MapLayerOptionsBuilder().type("default").name("Base"))
    .layers([
      new common.MapLayerOptionsBuilder()
        .type("markers")
        .name("Vehicles")
        .location(location)
        .config({ style, showLegend: false })
        .tooltip(true),
    ])
    .span(12)
    .height(8);
}
