// `npm run demo`: a broker, all services, Prometheus if it is installed, and simulated vehicles, one of them in trouble.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { messageOf } from "@fleetpose/errors";
import { SINGLE_OBJECT_FRAMING } from "@fleetpose/messages";
import { FleetClient, SENSOR_TOPICS } from "@fleetpose/stream/kafka";
import { Command } from "commander";
import { freePort, LocalBroker } from "../deploy/broker/local-broker.ts";
import { LocalPrometheus } from "../deploy/prometheus/local-prometheus.ts";
import { numberFrom } from "../services/cli/src/fleet/flags.ts";
import { DEMO_STORY, driveFleet } from "../services/cli/src/monitor/demo-fleet.ts";

const ROOT = fileURLToPath(new URL("..", import.meta.url));

const options = new Command("npm run demo --")
  .description("Runs a simulated fleet on loopback until it is interrupted")
  .option("--vehicles <n>", "how many", numberFrom(1, 100, true), 4)
  .option("--port <n>", "of the console; 0 takes a free one", numberFrom(0, 65_535, true), 0)
  .option("--brokers <list>", "a Kafka to use, in place of one of its own")
  .option("--namespace <name>", "on that Kafka", "live-demo")
  .parse()
  .opts<{ vehicles: number; port: number; brokers?: string; namespace: string }>();

const folder = mkdtempSync(join(tmpdir(), "fleetpose-demo-"));
/** Run from the last to the first. */
const cleanups: (() => unknown)[] = [() => rmSync(folder, { recursive: true, force: true })];
const interruption = new AbortController();
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => interruption.abort());

function say(text: string): void {
  interruption.signal.throwIfAborted();
  process.stdout.write(`${text}\n`);
}

async function startBroker(): Promise<string> {
  say("Starting Kafka. It needs Java 17, and Maven to fetch it the first time.");
  const ports = { port: await freePort(), controllerPort: await freePort() };
  // Sweeps would fill the disk of a demo that is left running.
  const settings = {
    "log.retention.bytes": "50000000",
    "log.segment.bytes": "50000000",
    "log.retention.check.interval.ms": "30000",
  };
  const broker = new LocalBroker({ folder: join(folder, "broker"), ...ports, heapMegabytes: 512, settings });
  cleanups.push(() => broker.stop("SIGKILL"));
  await broker.start();
  return broker.address;
}

/** `ended` rejects when they do. */
async function startServices(brokers: string): Promise<{ url: string; ended: Promise<never> }> {
  say("Starting the services.");
  const services = ["sync", "odometry", "fusion", "evaluator", "gateway", "console"];
  const flags = {
    brokers,
    namespace: options.namespace,
    partitions: 2,
    host: "127.0.0.1",
    port: options.port,
    "commit-interval": 0.2,
    "log-level": "info",
  };
  const args = ["serve", ...services, ...Object.entries(flags).map(([name, value]) => `--${name}=${value}`)];
  const child = spawn(process.execPath, ["--import", "tsx", "services/cli/src/main.ts", ...args], {
    cwd: ROOT,
    stdio: ["ignore", "ignore", "pipe"],
  });
  const closed = once(child, "close");
  cleanups.push(() => child.kill("SIGKILL") && closed);
  const ended = closed.then(() => Promise.reject(new Error("The services ended.")));
  const serving = new Promise<string>((resolve) => {
    createInterface(child.stderr).on("line", (line) => {
      if (line.includes('"msg":"serving"')) resolve(JSON.parse(line).url);
      else if (!/^{"level":[34]0/.test(line) && !interruption.signal.aborted) process.stderr.write(`${line}\n`);
    });
  });
  return { url: await Promise.race([serving, ended]), ended };
}

async function startPrometheus(target: string): Promise<string> {
  const prometheus = new LocalPrometheus(join(folder, "prometheus"), await freePort());
  cleanups.push(() => prometheus.stop());
  prometheus.scrape([target]);
  try {
    await prometheus.start();
    return prometheus.url;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ENOENT") return "not installed, so no alerts are shown";
    throw error;
  }
}

async function demonstrate(): Promise<void> {
  const brokers = options.brokers ?? (await startBroker());
  const { url, ended } = await startServices(brokers);
  const prometheus = await startPrometheus(url);
  const address = {
    connection: { brokers: brokers.split(",") },
    namespace: options.namespace,
    framing: SINGLE_OBJECT_FRAMING,
  };
  const client = await FleetClient.open(address, SENSOR_TOPICS, { create: false, patienceSeconds: 60 });
  cleanups.push(() => client.close());
  say(
    `\n  Console     ${url}/console/\n  Metrics     ${url}/metrics\n  Prometheus  ${prometheus}\n  Kafka       ${brokers}\n`,
  );
  say(`${DEMO_STORY}\nPress Ctrl-C to stop.`);
  await Promise.race([
    driveFleet(client, options.vehicles, interruption.signal),
    ended,
    once(interruption.signal, "abort"),
  ]);
}

try {
  await demonstrate();
} catch (error) {
  if (!interruption.signal.aborted) process.stderr.write(`error: ${messageOf(error)}\n`);
  process.exitCode = interruption.signal.aborted ? 0 : 1;
}
interruption.abort();
for (const cleanup of cleanups.reverse()) await cleanup();
// A send that was under way would go on trying to reach the broker.
process.exit();
