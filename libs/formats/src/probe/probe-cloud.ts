import { basename } from "node:path";
import { GPS_EPOCH, nanoseconds, SECOND, seconds, toUtc } from "@fleetpose/geodesy";
import type { Cloud } from "../cloud/cloud.ts";
import { timeRange, unitOfSpan } from "../cloud/sweep-timer.ts";
import type { Findings } from "../io/findings.ts";
import { readWhole } from "../io/input-file.ts";
import { decodeLasRecords, openLas } from "../las/las-file.ts";
import { decodePointCloud2 } from "../ros/cloud-messages.ts";
import { Wire } from "../ros/wire.ts";
import { isUnixLike } from "../series/time-column.ts";
import type { Facts, Probe, ProbedStream } from "./probe.ts";

function oneCloud(
  format: string,
  path: string,
  clock: ProbedStream["clock"],
  span: [bigint, bigint] | null,
  facts: Facts,
): Probe {
  const [start = null, end = null] = span ?? [];
  const observation = { stamp: start, start, end, facts: () => facts };
  return {
    format,
    streams: [{ name: basename(path), kind: "lidar", clock, scale: "utc", units: {}, observe: () => [observation] }],
  };
}

/** A file with one sweep or cloud. `stamp` is its header's, if it has one. */
export function probeCloud(format: string, path: string, cloud: Cloud, stamp?: bigint): Probe {
  const range = timeRange(cloud);
  const dated = range && [1, 1e-3, 1e-6, 1e-9].find((unit) => isUnixLike(range.first * unit));
  const duration = range && (range.last - range.first) * (dated ?? unitOfSpan(range.last - range.first));
  const start = range && dated ? nanoseconds(range.first * dated) : stamp;
  const span: [bigint, bigint] | null =
    start === undefined || !((duration ?? 0) < 1e9) ? null : [start, start + nanoseconds(duration ?? 0)];
  return oneCloud(format, path, span ? "shared" : "none", span, { points: cloud.count, duration_s: duration });
}

/** One PointCloud2 as ROS 2 sends it. Null if the file is none. */
export function probeBareMessage(path: string): Probe | null {
  try {
    const wire = new Wire(readWhole(path, 1 << 28), "cdr");
    const { stamp } = wire.header();
    const cloud = decodePointCloud2(wire, path);
    return cloud.count > 0 ? probeCloud("cdr", path, cloud, stamp) : null;
  } catch {
    return null;
  }
}

export async function probeLas(path: string, findings: Findings): Promise<Probe> {
  const las = await openLas(path, findings);
  const { header } = las;
  let [points, first, last] = [0, Infinity, -Infinity];
  for (const batch of las.records()) {
    const { count, times = [] } = decodeLasRecords(batch, header);
    points += count;
    for (const time of times) if (Math.abs(time) < 4e9) [first, last] = [Math.min(first, time), Math.max(last, time)];
  }
  const isTimed = last > first;
  // Writers often leave the flag unset, and no second of a week is so large.
  const isAdjusted = header.timeBase === "adjusted" || last > 2 * 604_800;
  const instant = (time: number): bigint =>
    isAdjusted ? toUtc(GPS_EPOCH + 10n ** 9n * SECOND + nanoseconds(time), "gps") : nanoseconds(time);
  const facts = {
    points,
    duration_s: isTimed ? seconds(nanoseconds(last) - nanoseconds(first)) : null,
    version: header.version,
    point_format: header.pointFormat,
    min: header.min,
    max: header.max,
  };
  const clock = isTimed ? (isAdjusted ? "shared" : "gps_week") : "none";
  return oneCloud(
    header.isCompressed ? "laz" : "las",
    path,
    clock,
    isTimed ? [instant(first), instant(last)] : null,
    facts,
  );
}
