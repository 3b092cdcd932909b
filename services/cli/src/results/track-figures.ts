// What the live and the smoothed poses say of their own quality.
import {
  Column,
  changeOfOrigin,
  type ErrorStatistics,
  errorStatistics,
  poseAt,
  poseOf,
  quantile,
  transformPose,
} from "@fleetpose/evaluation";
import { WorldFrame } from "@fleetpose/geodesy";
import { mat3, vec3 } from "@fleetpose/geometry";
import type { HorizontalAndVertical, Series, Spread, StatusRun } from "@fleetpose/report";
import type { PoseLog, Track } from "./pose-log.ts";

export function sigmaSeries({ times, sigmas }: Track): HorizontalAndVertical {
  return {
    horizontal: { times, values: times.map((_, i) => Math.hypot(sigmas[3 * i], sigmas[3 * i + 1])) },
    vertical: { times, values: times.map((_, i) => sigmas[3 * i + 2]) },
  };
}

export function spreadOf({ values }: Series): Spread {
  return { median: quantile(values, 0.5), p95: quantile(values, 0.95), max: quantile(values, 1) };
}

/** How far each live pose is from its smoothed one. */
export function separationOf(
  live: Track,
  smoothed: Track,
): { series: HorizontalAndVertical; figures: ErrorStatistics | null } {
  const [times, horizontal, vertical, distances] = Array.from({ length: 4 }, () => new Column());
  const world = smoothed.origin && new WorldFrame(smoothed.origin);
  const smoothedFromLive = changeOfOrigin(smoothed.origin, live.origin);
  for (let i = 0; !live.origin === !smoothed.origin && i < live.times.length; i++) {
    const later = poseAt(smoothed, live.times[i], 0);
    if (!later) continue;
    const apart = vec3.sub(transformPose(smoothedFromLive, poseOf(live, i)).translation, later.translation);
    const local = world
      ? mat3.apply(mat3.transpose(world.worldFromLocal(world.toGeodetic(later.translation))), apart)
      : apart;
    times.push(later.time);
    horizontal.push(Math.hypot(local[0], local[1]));
    vertical.push(Math.abs(local[2]));
    distances.push(vec3.norm(apart));
  }
  const over = (column: Column): Series => ({ times: times.values, values: column.values });
  return {
    series: { horizontal: over(horizontal), vertical: over(vertical) },
    figures: errorStatistics(distances.values),
  };
}

export function statusesOf(log: PoseLog): { runs: StatusRun[]; counts: Record<string, number> } {
  const runs: StatusRun[] = [];
  const counts: Record<string, number> = {};
  for (let i = 0; i < log.count; i++) {
    const status = log.statusAt(i);
    counts[status] = (counts[status] ?? 0) + 1;
    const from = runs.at(-1)?.status === status ? (runs.pop() as StatusRun).from : log.timeAt(i);
    runs.push({ status, from, to: log.timeAt(Math.min(i + 1, log.count - 1)) });
  }
  return { runs, counts };
}
