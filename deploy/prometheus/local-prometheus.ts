import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { stringify } from "yaml";

const RULES = fileURLToPath(new URL("alerts.yml", import.meta.url));
const READY = "Server is ready to receive web requests";

/** The machine's Prometheus on loopback, as a child process, with the project's alert rules and a scrape each second. */
export class LocalPrometheus {
  readonly url: string;
  readonly #folder: string;
  #process: ChildProcess | null = null;
  #exited: Promise<unknown> = Promise.resolve();

  constructor(folder: string, port: number) {
    this.#folder = folder;
    this.url = `http://127.0.0.1:${port}`;
    mkdirSync(folder, { recursive: true });
  }

  /** Replaces the services that it scrapes, before or after the start. */
  scrape(urls: readonly string[]): void {
    const file = join(this.#folder, "targets.json");
    writeFileSync(`${file}.new`, JSON.stringify([{ targets: urls.map((url) => new URL(url).host) }]));
    renameSync(`${file}.new`, file);
  }

  /** Resolves once it answers. */
  async start(): Promise<void> {
    const file = join(this.#folder, "prometheus.yml");
    const job = { job_name: "fleetpose", file_sd_configs: [{ files: ["targets.json"], refresh_interval: "1s" }] };
    const global = { scrape_interval: "1s", evaluation_interval: "1s" };
    writeFileSync(file, stringify({ global, rule_files: [RULES], scrape_configs: [job] }));
    const flags = [`--config.file=${file}`, `--storage.tsdb.path=${join(this.#folder, "data")}`];
    const child = spawn("prometheus", [...flags, `--web.listen-address=${new URL(this.url).host}`], {
      stdio: ["ignore", "ignore", "pipe"],
    });
    this.#process = child;
    const exited = once(child, "close");
    this.#exited = exited.catch(() => {});
    await new Promise<void>((resolve, reject) => {
      let log = "";
      child.stderr.on("data", (chunk) => {
        log = log.slice(-2000) + chunk;
        if (log.includes(READY)) resolve();
      });
      exited.then(() => reject(new Error(`Prometheus ended as it started:\n${log}`)), reject);
    });
  }

  async stop(): Promise<void> {
    this.#process?.kill();
    await this.#exited;
  }
}
