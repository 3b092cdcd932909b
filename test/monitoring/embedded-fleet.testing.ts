import { evaluatorStage } from "@fleetpose/evaluator";
import { fusionStage } from "@fleetpose/fusion";
import type { Message } from "@fleetpose/messages";
import { odometryStage } from "@fleetpose/odometry";
import { EmbeddedPipeline, type OutputListener } from "@fleetpose/stream";
import { syncStage } from "@fleetpose/sync";

export const STAGES = [syncStage, odometryStage, fusionStage, evaluatorStage];

/** Each stage's outputs for a drive, as [stage, message]. */
export function outputsOf(records: Iterable<Message>) {
  const outputs: Parameters<OutputListener>[] = [];
  const pipeline = new EmbeddedPipeline(STAGES, (stage, message) => outputs.push([stage, message]));
  for (const record of records) pipeline.push(record);
  return outputs;
}
