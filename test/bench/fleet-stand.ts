// A real broker on loopback and one `fleetpose serve`, both with their default settings, and what they cost.
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { SINGLE_OBJECT_FRAMING } from "@fleetpose/messages";
import { FleetClient, LIVE_NAMESPACE } from "@fleetpose/stream/kafka";
import { DEFAULT_HEAP_MEGABYTES, freePort, LocalBroker } from "../../deploy/broker/local-broker.ts";
import { ALL_TOPICS } from "../../services/cli/src/fleet/topology.ts";
import { ROOT } from "../support/real-data.ts";

export const BIN: string = process.env.FLEETPOSE_BIN ?? join(ROOT, "dist", "main.js");

const START_SECONDS = 120;
const TICKS_A_SECOND = 100;

/** CPU times are seconds since each process began. */
export interface Reading {
  /** Of `performance.now`, in seconds. */
  readonly at: number;
  readonly servicesCpu: number;
  /** NaN on a system that has no /proc. */
  readonly brokerCpu: number;
  readonly generatorCpu: number;
  readonly servicesBytes: number;
  /** By service: the records that wait for it. */
  readonly lag: ReadonlyMap<string, number>;
  readonly deadLetters: number;
}

function cpuSecondsOf(pid: number | undefined): number {
  const path = `/proc/${pid}/stat`;
  if (!existsSync(path)) return Number.NaN;
  const [user, system] = readFileSync(path, "utf8").split(" ").slice(13, 15);
  return (Number(user) + Number(system)) / TICKS_A_SECOND;
}

function byService(metrics: string, name: string): Map<string, number> {
  const sums = new Map<string, number>();
  for (const [, labels, value] of metrics.matchAll(new RegExp(`^${name}\\{(.*)\\} (.*)$`, "gm"))) {
    const service = /service="(\w+)"/.exec(labels)?.[1] ?? "";
    sums.set(service, (sums.get(service) ?? 0) + Number(value));
  }
  return sums;
}

/** Passes its warnings on, and gives its URL once it is ready. */
async function awaitReady(child: ChildProcess): Promise<string> {
  let url = "";
  createInterface(child.stderr as NodeJS.ReadableStream).on("line", (line) => {
    url ||= /"url":"(.*?)"/.exec(line)?.[1] ?? "";
    if (!line.startsWith('{"level":30')) console.error(line);
  });
  for (const deadline = Date.now() + 1000 * START_SECONDS; Date.now() < deadline && child.exitCode === null; ) {
    await sleep(200);
    if (url && (await fetch(`${url}/readyz`)).ok) return url;
  }
  throw new Error("The services did not start.");
}

export interface Stand {
  /** Each has connections of its own. They are closed with the stand. */
  connect(): Promise<FleetClient>;
  /** Scrapes the metrics, as Prometheus would. */
  read(): Promise<Reading>;
}

/** Whatever `work` does, the processes end and their data is removed. */
export async function onStand<Result>(
  scratch: string,
  services: readonly string[],
  work: (stand: Stand) => Promise<Result>,
): Promise<Result> {
  const folder = mkdtempSync(join(scratch, "stand-"));
  const ports = { port: await freePort(), controllerPort: await freePort() };
  const broker = new LocalBroker({ folder, ...ports, heapMegabytes: DEFAULT_HEAP_MEGABYTES });
  const clients: FleetClient[] = [];
  let serve: ChildProcess | undefined;
  try {
    await broker.start();
    const args = [BIN, "serve", ...services, "--brokers", broker.address, "--port", "0"];
    serve = spawn(process.execPath, args, { cwd: folder, stdio: ["ignore", "ignore", "pipe"] });
    const url = await awaitReady(serve);
    return await work({
      async connect(): Promise<FleetClient> {
        const address = { connection: { brokers: [broker.address] }, namespace: LIVE_NAMESPACE };
        const options = { create: false, patienceSeconds: 10 };
        const client = await FleetClient.open({ ...address, framing: SINGLE_OBJECT_FRAMING }, ALL_TOPICS, options);
        clients.push(client);
        return client;
      },
      async read(): Promise<Reading> {
        const [at, brokerCpu, own] = [performance.now() / 1000, cpuSecondsOf(broker.pid), process.cpuUsage()];
        const metrics = await (await fetch(`${url}/metrics`)).text();
        const total = (name: string): number => [...byService(metrics, name).values()].reduce((a, b) => a + b, 0);
        return {
          at,
          servicesCpu: total("process_cpu_seconds_total"),
          brokerCpu,
          generatorCpu: (own.user + own.system) / 1e6,
          servicesBytes: total("process_resident_memory_bytes"),
          lag: byService(metrics, "fleetpose_consumer_lag_records"),
          deadLetters: total("fleetpose_dead_letters_total"),
        };
      },
    });
  } finally {
    for (const client of clients) client.close();
    if (serve?.kill("SIGKILL")) await once(serve, "exit");
    await broker.stop("SIGKILL");
    rmSync(folder, { recursive: true, force: true });
  }
}
