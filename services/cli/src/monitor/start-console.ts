import type { Tokens } from "@fleetpose/access";
import { consoleRoutes, FleetBoard, QualityFeed } from "@fleetpose/console";
import type { FleetMetrics } from "@fleetpose/metrics";
import type { FleetClient, Logger } from "@fleetpose/stream/kafka";
import type { FastifyInstance } from "fastify";

export interface ConsoleContext {
  readonly client: FleetClient;
  readonly metrics: FleetMetrics;
  readonly tokens: () => Tokens | null;
  readonly log: Logger;
}

/** Adds the console to a server that is not yet listening. The feed runs until it is stopped. */
export function startConsole(app: FastifyInstance, { client, metrics, tokens, log }: ConsoleContext): QualityFeed {
  const board = new FleetBoard();
  const feed = new QualityFeed(client, board, { log, observer: metrics.observerOf("console") });
  app.register(consoleRoutes, { board, namespace: client.fleet.namespace, tokens, isCurrent: () => feed.ready });
  return feed;
}
