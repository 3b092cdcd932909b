import { accessSync, constants, mkdirSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { checkExposure } from "@fleetpose/access";
import { archiverService } from "@fleetpose/archiver";
import { FleetposeError, messageOf } from "@fleetpose/errors";
import { MapStore } from "@fleetpose/formats/map";
import { gatewayRoutes, KafkaGatewayBroker } from "@fleetpose/gateway";
import { FleetMetrics } from "@fleetpose/metrics";
import {
  endedDriveService,
  FleetClient,
  type PartitionedService,
  ServiceHost,
  stageService,
} from "@fleetpose/stream/kafka";
import { destination, pino } from "pino";
import { mappingJob } from "../mapping/mapping-job.ts";
import { mapSource } from "../mapping/pinned-map.ts";
import { observedBroker } from "../monitor/observed-broker.ts";
import { startConsole } from "../monitor/start-console.ts";
import { VERSION } from "../version.ts";
import { fleetAddress } from "./address.ts";
import type { KafkaFlags } from "./flags.ts";
import { createHttpServer, listen } from "./http-server.ts";
import { followTokenFile } from "./token-file.ts";
import { ALL_TOPICS, STAGES, withMaps } from "./topology.ts";

/** Times are in seconds. */
export interface ServeFlags extends KafkaFlags {
  readonly host: string;
  readonly port?: number;
  readonly sessionTimeout: number;
  readonly commitInterval: number;
  readonly checkpointInterval: number;
  readonly idleTimeout: number;
  readonly bufferMb: number;
  readonly archive: string;
  readonly segmentInterval: number;
  readonly map?: string;
  readonly saveMap?: string;
  readonly tokens?: string;
  readonly maxRequestRate: number;
  readonly maxMbRate: number;
  readonly maxBacklog: number;
  readonly logLevel: string;
}

const SERVICE_NAMES = [...STAGES.map(({ stage }) => stage.name), "mapping", "archiver", "gateway", "console"];
const MEGABYTE = 1_000_000;
/** A vehicle is better told to try again than kept waiting. */
const GATEWAY_PATIENCE_SECONDS = 5;
const CLOSE_MILLISECONDS = 10_000;

function chooseServices(names: readonly string[]): string[] {
  const asked = names.flatMap((name) => name.split(","));
  const unknown = asked.find((name) => name !== "all" && !SERVICE_NAMES.includes(name));
  if (unknown === undefined) return SERVICE_NAMES.filter((name) => asked.includes(name) || asked.includes("all"));
  throw new FleetposeError(
    "usage",
    `There is no service ${JSON.stringify(unknown)}. Name all, or any of ${SERVICE_NAMES.join(", ")}.`,
  );
}

function writableFolder(path: string): string {
  try {
    mkdirSync(path, { recursive: true });
    accessSync(path, constants.W_OK);
    return resolve(path);
  } catch (cause) {
    throw new FleetposeError("output-failed", `${messageOf(cause)}. Give --archive a folder that can be written.`, {
      cause,
    });
  }
}

function partitionedServices(names: readonly string[], flags: ServeFlags): PartitionedService[] {
  const settings = {
    commitSeconds: flags.commitInterval,
    checkpointSeconds: flags.checkpointInterval,
    idleSeconds: flags.idleTimeout,
    bufferBytes: flags.bufferMb * MEGABYTE,
  };
  const store = new MapStore(flags.saveMap ?? join(dirname(resolve(flags.archive)), "maps", flags.namespace));
  const maps = mapSource(flags.map ?? store.path);
  const stages = STAGES.filter(({ stage }) => names.includes(stage.name)).map((wiring) =>
    stageService({ ...wiring, stage: withMaps(wiring.stage, maps) }, settings),
  );
  if (names.includes("mapping")) {
    store.prepare();
    stages.push(endedDriveService(mappingJob(store)));
  }
  if (!names.includes("archiver")) return stages;
  return [...stages, archiverService({ folder: writableFolder(flags.archive), segmentSeconds: flags.segmentInterval })];
}

/** Resolves at the first SIGINT or SIGTERM. A second one ends the process at once, which loses nothing either. */
function interruption(): Promise<void> {
  return new Promise((resolve) => {
    const stop = (): void => {
      process.off("SIGINT", stop).off("SIGTERM", stop);
      resolve();
    };
    process.on("SIGINT", stop).on("SIGTERM", stop);
  });
}

/** Runs services until the process is told to stop. */
export async function serve(asked: readonly string[], flags: ServeFlags): Promise<void> {
  const names = chooseServices(asked);
  const [hasGateway, hasConsole] = [names.includes("gateway"), names.includes("console")];
  const log = pino({ level: flags.logLevel }, destination({ dest: 2, sync: true })).child({
    namespace: flags.namespace,
  });
  const tokens = flags.tokens ? followTokenFile(flags.tokens, log) : (): null => null;
  if (hasGateway || hasConsole) checkExposure(flags.host, tokens());
  const options = { create: true, partitions: flags.partitions, patienceSeconds: GATEWAY_PATIENCE_SECONDS };
  const client = await FleetClient.open(await fleetAddress(flags), ALL_TOPICS, options);
  const gateway = hasGateway ? new KafkaGatewayBroker(client) : null;
  const metrics = new FleetMetrics(flags.namespace, VERSION);
  const hosts = new Map<string, ServiceHost>();
  const app = createHttpServer(metrics.registry, () => {
    const isReady = (name: string): boolean =>
      (name === "gateway" ? gateway?.isReady() : (name === "console" ? feed : hosts.get(name))?.ready) ?? false;
    return Object.fromEntries(names.map((name) => [name, isReady(name)]));
  });
  metrics.observeRequests(app);
  const feed = hasConsole
    ? startConsole(app, { client, metrics, tokens, log: log.child({ service: "console" }) })
    : null;
  try {
    const services = partitionedServices(names, flags);
    if (gateway) {
      const limits = {
        requestsPerSecond: flags.maxRequestRate,
        bytesPerSecond: flags.maxMbRate * MEGABYTE,
        backlog: flags.maxBacklog,
      };
      const broker = observedBroker(gateway, metrics.observerOf("gateway"));
      app.register(gatewayRoutes, { broker, tokens, limits, log: log.child({ service: "gateway" }) });
    }
    const url = await listen(app, flags.host, flags.port);
    const interrupted = interruption();
    for (const service of services) {
      const hostOptions = { log: log.child({ service: service.name }), observer: metrics.observerOf(service.name) };
      hosts.set(
        service.name,
        new ServiceHost(client.fleet, service, { ...hostOptions, sessionSeconds: flags.sessionTimeout }),
      );
    }
    const archive = names.includes("archiver") ? resolve(flags.archive) : undefined;
    log.info({ services: names, url, partitions: client.fleet.partitions, archive }, "serving");
    await Promise.race([interrupted, ...[...hosts.values()].map((host) => host.done)]);
    log.info({}, "stopping");
  } finally {
    feed?.stop();
    const timer = setTimeout(() => app.server.closeAllConnections(), CLOSE_MILLISECONDS);
    await Promise.all([app.close(), ...[...hosts.values()].map((host) => host.stop())]);
    clearTimeout(timer);
    client.close();
  }
}
