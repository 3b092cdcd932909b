import { spawnSync } from "node:child_process";
import { describe } from "vitest";
import { onPath } from "../support/needs.testing.ts";

/** Like describeWith, for a suite that needs Prometheus, and perhaps more: `lack` says what else is missing. */
export function describeWithPrometheus(name: string, body: () => void, lack: string | null = null) {
  const reason = onPath("prometheus") && onPath("promtool") ? lack : "no prometheus and promtool on the PATH";
  if (reason === null) return describe(name, body);
  if (process.env.FLEETPOSE_NO_SKIP) throw new Error(`Nothing may be skipped here, and "${name}" has ${reason}`);
  process.stderr.write(`skipped: ${name} (${reason})\n`);
  return describe.todo(`${name} (${reason})`);
}

export function promtool(args: string[], input = "") {
  const { status, stdout, stderr } = spawnSync("promtool", args, { input, encoding: "utf8" });
  return { status, output: stdout + stderr };
}

/** The samples of Prometheus's text format. None of our labels' values needs an escape. */
export function parseMetrics(text: string) {
  return [...text.matchAll(/^(\w+)\{(.*)\} (\S+)$/gm)].map(([, name, labels, value]) => ({
    ...Object.fromEntries([...labels.matchAll(/(\w+)="([^"]*)"/g)].map((match) => match.slice(1))),
    name,
    value: Number(value),
  }));
}

async function ask(url: string, path: string, parameters: object) {
  const answer = await fetch(`${url}/api/v1/${path}`, { method: "POST", body: new URLSearchParams(parameters) });
  const { status, error, data } = await answer.json();
  if (status !== "success") throw new Error(`${parameters.query}: ${error}`);
  return data.result;
}

/** Each series now, as its labels and its value. */
export async function query(url: string, expr: string) {
  return (await ask(url, "query", { query: expr })).map(({ metric, value }) => ({
    ...metric,
    value: Number(value[1]),
  }));
}

/** Each series that has had a number since a Unix second, as its labels. */
export async function querySince(url: string, expr: string, start: number) {
  const series = await ask(url, "query_range", { query: expr, start, end: Date.now() / 1000, step: 0.5 });
  return series
    .filter(({ values }) => values.some(([, value]) => Number.isFinite(Number(value))))
    .map(({ metric }) => metric);
}
