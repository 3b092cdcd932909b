import type { Stage } from "@fleetpose/stream";
import { SyncProcessor } from "./sync-processor.ts";

export const syncStage: Stage = { name: "sync", create: () => new SyncProcessor() };
