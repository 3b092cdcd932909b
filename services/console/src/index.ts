export { FleetBoard } from "./fleet-board.ts";
export { QualityFeed } from "./quality-feed.ts";
export { consoleRoutes } from "./routes.ts";
