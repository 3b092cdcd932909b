import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { FleetMetrics } from "@fleetpose/metrics";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { buildDashboards } from "../../deploy/grafana/dashboards.ts";
import { ROOT } from "../support/real-data.ts";
import { describeWithPrometheus, promtool } from "./prometheus.testing.ts";

const read = (...path: string[]) => readFileSync(join(ROOT, ...path), "utf8");
const manual = read("docs", "monitoring.md");
const rules = read("deploy", "prometheus", "alerts.yml");
const alerts = parse(rules).groups.flatMap((group) => group.rules.filter(({ alert }) => alert));

const metrics = new FleetMetrics("live", "0");
for (const service of ["sync", "evaluator"]) metrics.observerOf(service);
const names = metrics.registry.getMetricsAsArray().flatMap(({ name }) => (name.startsWith("fleetpose_") ? name : []));

const sources = readdirSync(join(ROOT, "services", "evaluator", "src")).filter((name) => name.endsWith("-troubles.ts"));
const reasons = sources.flatMap((name) =>
  read("services", "evaluator", "src", name).match(/(?<=(fault|degradation)\(\s*")[a-z-]+/g),
);

describeWithPrometheus("promtool", () => {
  test.each([
    ["check", "config", "prometheus.yml"],
    ["test", "rules", "alerts.test.yml"],
  ])("%s %s %s", (verb, noun, file) => {
    const { status, output } = promtool([verb, noun, join(ROOT, "deploy", "prometheus", file)]);
    expect(status, output).toBe(0);
  });
});

test.each(alerts)(
  "$alert has a runbook, a test in which it fires, and one in which it stays quiet",
  ({ alert, annotations }) => {
    const checks = parse(read("deploy", "prometheus", "alerts.test.yml")).tests.flatMap((one) => one.alert_rule_test);
    const fires = checks.filter(({ alertname }) => alertname === alert).map((check) => check.exp_alerts.length > 0);
    expect(new Set(fires)).toEqual(new Set([true, false]));
    expect(annotations.runbook).toBe(`docs/monitoring.md#${alert.toLowerCase()}`);
    expect(manual).toContain(`\n### ${alert}\n`);
  },
);

test("the rules name only metrics and troubles that exist", () => {
  expect(names).toEqual(expect.arrayContaining(rules.match(/(?<!:)fleetpose_\w+/g)));
  expect(reasons).toEqual(expect.arrayContaining(rules.match(/(?<=reason=")[a-z-]+/g)));
});

test("the manual lists every metric and every trouble", () => {
  expect(names.map((name) => name.replace("fleetpose_", "")).filter((name) => !manual.includes(`\`${name}\``))).toEqual(
    [],
  );
  expect(reasons.filter((reason) => !manual.includes(`| \`${reason}\` |`))).toEqual([]);
});

test.each(Object.entries(buildDashboards()))(
  "%s is up to date: after a change, run `npx tsx deploy/generate.ts`",
  (name, built) => {
    expect(JSON.parse(read("deploy", "grafana", "dashboards", name))).toEqual(JSON.parse(JSON.stringify(built)));
    const cells = built.panels.flatMap(({ gridPos: { x, y, w, h } }) =>
      Array.from({ length: w * h }, (_, i) => [x + (i % w), y + Math.floor(i / w)]),
    );
    expect(new Set(cells.map(String)).size, "no two panels overlap").toBe(cells.length);
    expect(Math.max(...cells.map(([x]) => x))).toBe(23);
  },
);
