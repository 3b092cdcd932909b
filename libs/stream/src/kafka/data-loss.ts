import type { TaskContext } from "./group/partition-runner.ts";
import type { Topic } from "./topics.ts";

/** A service asked for the offset `wanted`, and the partition now starts at `oldest`. */
export function reportDataLoss(
  { log, observer, partition }: TaskContext,
  topic: Topic,
  wanted: number,
  oldest: number,
): void {
  log.error(
    { topic: topic.name, partition, wanted, oldest },
    "data lost: the broker removed records before they were read. Raise the topic's retention, or add instances",
  );
  observer.dataLost?.(partition, topic.name);
}
