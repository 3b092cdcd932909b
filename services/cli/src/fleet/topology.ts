import { evaluatorStage } from "@fleetpose/evaluator";
import { fusionStage } from "@fleetpose/fusion";
import { inMaps, type MapSource } from "@fleetpose/mapping";
import { odometryStage } from "@fleetpose/odometry";
import type { Stage } from "@fleetpose/stream";
import {
  deadLetterTopic,
  FRAMES_TOPIC,
  ODOMETRY_TOPIC,
  POSES_TOPIC,
  QUALITY_TOPIC,
  SENSOR_TOPICS,
  type StageWiring,
  stateTopic,
  type Topic,
  TRAJECTORIES_TOPIC,
} from "@fleetpose/stream/kafka";
import { syncStage } from "@fleetpose/sync";

/**
 * The stages that lead to a pose, in their order. Sync sets the pace. The others may go faster, so that they take up
 * each of its transactions at once, and a record waits for one interval only.
 */
export const POSE_STAGES: readonly StageWiring[] = [
  { stage: syncStage, inputs: SENSOR_TOPICS, output: FRAMES_TOPIC, readsSensors: true },
  { stage: odometryStage, inputs: [FRAMES_TOPIC], output: ODOMETRY_TOPIC, commitIntervals: 0.5 },
  { stage: fusionStage, inputs: [ODOMETRY_TOPIC], output: POSES_TOPIC, commitIntervals: 0.5 },
];

/** A stage that is listed here can be served, and gets its topics. */
export const STAGES: readonly StageWiring[] = [
  ...POSE_STAGES,
  { stage: evaluatorStage, inputs: [POSES_TOPIC], output: QUALITY_TOPIC, commitIntervals: 5 },
];

export const ALL_TOPICS: readonly Topic[] = [
  ...SENSOR_TOPICS,
  ...STAGES.flatMap(({ stage: { name }, output }) => [output, stateTopic(name), deadLetterTopic(name)]),
  TRAJECTORIES_TOPIC,
  stateTopic("mapping"),
  deadLetterTopic("mapping"),
];

/** The same stage, but that odometry also finds each vehicle in the map that its rig names. */
export function withMaps(stage: Stage, maps: MapSource): Stage {
  return stage === odometryStage ? inMaps(stage, maps) : stage;
}
