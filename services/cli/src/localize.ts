import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { FleetposeError } from "@fleetpose/errors";
import { openDrive, readText } from "@fleetpose/formats";
import { fusionStage } from "@fleetpose/fusion";
import { seconds } from "@fleetpose/geodesy";
import { inMaps } from "@fleetpose/mapping";
import type { Message, Notice, Rig } from "@fleetpose/messages";
import { odometryStage } from "@fleetpose/odometry";
// Not from the index, whose types would bring Node's and avsc's into the public ones.
import type { RunSummary, SummaryWarning } from "@fleetpose/report/run-summary";
import { EmbeddedPipeline } from "@fleetpose/stream";
import { syncStage } from "@fleetpose/sync";
import { parse } from "yaml";
import type { MapOptions } from "./mapping/map-options.ts";
import { MapProducts } from "./mapping/map-products.ts";
import { pinMap } from "./mapping/pinned-map.ts";
import { isOutageNotice, type OutageTest } from "./results/outage-test.ts";
import { Pacer } from "./results/pacer.ts";
import { ResultWriter } from "./results/result-writer.ts";
import { collectFixes } from "./results/withheld-fixes.ts";

export type { RunSummary, SummaryWarning };

export interface LocalizeOptions extends MapOptions {
  /** The folder for the results. */
  readonly out: string;
  /** A rig file, in place of the drive's own. */
  readonly rig?: string;
  /** A trajectory to score against. */
  readonly reference?: string;
  readonly without?: readonly ("gnss" | "imu" | "lidar" | "wheel")[];
  /** Spans of seconds from the first fix. The fixes strictly inside them are withheld, and scored against. */
  readonly gnssOutages?: readonly (readonly [number, number])[];
  /** Called for each frame, with the share of the drive that is done, from 0 to 1. */
  readonly onProgress?: (share: number) => void;
  readonly onWarning?: (warning: SummaryWarning) => void;
  /** Calls the run off. Its partial results are removed at once. */
  readonly signal?: AbortSignal;
}

function checkObservable(rig: Rig, path: string, { gnssOutages = [] }: LocalizeOptions): void {
  if (rig.gnss.length === 0 && rig.lidar.length === 0) {
    throw new FleetposeError(
      "unobservable",
      `${path} leaves neither GNSS nor LiDAR, and an IMU or wheel speed alone cannot hold a pose. Keep one of the two.`,
    );
  }
  if (rig.gnss.length === 0 && gnssOutages.length > 0) {
    throw new FleetposeError("usage", `${path} leaves no GNSS to withhold. Leave the outages out.`);
  }
}

/** Where the reference may lie. It is the one input that can well have the name of a result. */
function referencePaths(drive: string, { rig = join(drive, "rig.yaml"), reference }: LocalizeOptions): string[] {
  const file: unknown = existsSync(rig) && parse(readText(rig))?.reference?.file;
  const named = typeof file === "string" ? [resolve(dirname(rig), file), resolve(drive, file)] : [];
  return reference ? [reference, ...named] : named;
}

async function outageTestOf(path: string, options: LocalizeOptions, pacer: Pacer): Promise<OutageTest | undefined> {
  const spans = options.gnssOutages ?? [];
  if (spans.length === 0) return undefined;
  const receivers = await openDrive(path, { rig: options.rig, without: ["imu", "lidar", "wheel"] });
  return collectFixes(receivers.records(), spans, pacer);
}

/** Localizes a drive in this process, writes what `fleetpose run` writes, and returns what summary.json holds. */
export async function localize(drive: string, options: LocalizeOptions): Promise<RunSummary> {
  const { rig, reference, onProgress, onWarning, signal } = options;
  const since = process.cpuUsage();
  const without = [...(options.without ?? [])];
  const gnssOutages = options.gnssOutages?.map(([from, to]): [number, number] => [from, to]);
  const source = await openDrive(drive, { rig, reference, without, gnssOutages });
  checkObservable(source.rig, drive, options);
  const pinned = pinMap(source.rig, options.map);
  const pacer = new Pacer(signal);
  const outageTest = await outageTestOf(drive, options, pacer);
  signal?.throwIfAborted();

  const isExpected = outageTest && ((notice: Notice): boolean => isOutageNotice(outageTest, source.rig, notice));
  const writer = new ResultWriter(options.out, {
    inputs: [...referencePaths(drive, options), ...(options.control ?? [])],
    products: await MapProducts.open(options, source),
    isExpected,
    onWarning,
    signal,
  });
  const discard = (): void => writer.discard();
  signal?.addEventListener("abort", discard);
  try {
    const duration = seconds(source.end - source.start);
    const pipeline = new EmbeddedPipeline(
      [syncStage, inMaps(odometryStage, pinned.maps), fusionStage],
      (_stage: string, message: Message) => {
        writer.add(message);
        if (message.type !== "PoseEstimate") return;
        onProgress?.(Math.min(Math.max(seconds(message.value.time - source.start) / duration || 0, 0), 1));
        signal?.throwIfAborted();
      },
    );
    for await (const record of source.records()) {
      pipeline.push(record.type === "Rig" ? { type: "Rig", value: pinned.rig } : record);
      if (pacer.isDue) await pacer.pause();
    }
    return await writer.finish({ cpu: { stageMilliseconds: pipeline.cpuMilliseconds, since }, outageTest });
  } finally {
    signal?.removeEventListener("abort", discard);
    discard();
  }
}
