// A program for fleet-length.ts: it takes one built drive through the four streaming stages, a record at a time, and
// prints what its first tenth and the whole of it cost. Run it with --expose-gc.
import { decodeMessage, type Message } from "@fleetpose/messages";
import type { Processor } from "@fleetpose/stream";
import { STAGES } from "../../services/cli/src/fleet/topology.ts";
import { buildDrives, VEHICLE_KINDS } from "./fleet-drives.ts";

export interface LengthCost {
  /** CPU time, with decoding and checkpoints. */
  readonly millisecondsAFrame: number;
  /** The most that the four snapshots have had together. */
  readonly snapshotBytes: number;
  /** At the end: what a collection frees when the stages are dropped, in the heap and outside it. */
  readonly liveBytes: number;
}

const CHECKPOINT_FRAMES = 100;

const [name, scratch] = process.argv.slice(2);
const [kind] = VEHICLE_KINDS.filter((one) => one.name === name);
const [{ records }] = buildDrives({ ...kind, seeds: 1 }, kind.longSeconds, scratch);

function usedBytes(): number {
  // Memory outside the heap is freed a collection late.
  for (let i = 0; i < 3; i++) (gc as () => void)();
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}

/** Runs so many tenths, and leaves its stages in `processors`. The drive's end is left out, since it frees the state. */
function run(tenths: number, processors: Processor[]): Omit<LengthCost, "liveBytes"> {
  processors.push(...STAGES.map(({ stage }) => stage.create()));
  const since = process.cpuUsage();
  let [frames, snapshotBytes] = [0, 0];
  for (const { bytes } of records.slice(0, (tenths * (records.length - 1)) / 10)) {
    let messages: Message[] = [decodeMessage(bytes)];
    for (const processor of processors) {
      messages = messages.flatMap((message) => processor.process(message));
      for (const { type } of messages) {
        if (type !== "PoseEstimate" || ++frames % CHECKPOINT_FRAMES > 0) continue;
        const sizes = processors.map((one) => one.snapshot().length);
        snapshotBytes = Math.max(
          snapshotBytes,
          sizes.reduce((a, b) => a + b),
        );
      }
    }
  }
  const { user, system } = process.cpuUsage(since);
  return { millisecondsAFrame: (user + system) / 1000 / frames, snapshotBytes };
}

function measure(tenths: number): LengthCost {
  const processors: Processor[] = [];
  const cost = run(tenths, processors);
  const withStages = usedBytes();
  processors.length = 0;
  return { ...cost, liveBytes: withStages - usedBytes() };
}

// The first run lets the compiler settle.
console.log(JSON.stringify([3, 1, 10].map(measure).slice(1)));
