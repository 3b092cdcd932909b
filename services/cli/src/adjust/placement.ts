// Puts a trajectory and its clouds on one clock and in one frame, by finding how the points come to lie around it.
import { Track } from "@fleetpose/adjustment";
import { FleetposeError } from "@fleetpose/errors";
import { quantile } from "@fleetpose/evaluation";
import type { Findings, TrajectoryFile } from "@fleetpose/formats";
import { SECONDS_PER_WEEK, seconds } from "@fleetpose/geodesy";
import { type Vec3, vec3 } from "@fleetpose/geometry";
import type { CloudSource } from "./cloud-source.ts";
import type { Grid } from "./grids.ts";
import type { Job } from "./job.ts";
import type { Sample } from "./read-clouds.ts";
import { isOfWeek, type TimeLink, timeLinks } from "./time-bases.ts";

/** Seconds beyond a trajectory's ends for which its first and last pose still serve. */
export const OVERHANG = 1;

/** A less likely reading wins only if it brings the points this much nearer. */
const CLEARLY = 0.7;

/** Metres: the median distance in plan from a scanner to its points, at most; and that of a vehicle on the ground. */
const [FARTHEST, ON_THE_GROUND] = [150, 12];

/** Metres: a trajectory that is further above or below its points has another height datum; and its usual height. */
const [OTHER_DATUM, USUAL_HEIGHT] = [10, 2];

const MOST_SAMPLES = 500;

export interface Placement {
  readonly grid: Grid;
  /** Its times are the trajectory's, from its epoch. */
  readonly track: Track;
  /** For each cloud. A clock takes its times to the track's. */
  readonly links: readonly TimeLink[];
  readonly clocks: readonly ((time: number) => number)[];
  /** Metres by which the trajectory's heights exceed the cloud's. */
  readonly geoidSeparation: number;
}

interface Trial {
  readonly grid: Grid;
  readonly link: TimeLink;
  /** From the vehicle to each sample that the trajectory's times cover. */
  readonly arms: readonly Vec3[];
  readonly distance: number;
}

function clockOf(trajectory: TrajectoryFile, { offset }: TimeLink): (time: number) => number {
  const shift = offset - seconds(trajectory.epoch);
  const middle = (trajectory.times[0] + trajectory.times[trajectory.times.length - 1]) / 2;
  return (time) => {
    const own = time + shift;
    // Seconds of the week start again at midnight on Saturday.
    return isOfWeek(time) && Math.abs(Math.round((own - middle) / SECONDS_PER_WEEK)) === 1
      ? own - Math.sign(own - middle) * SECONDS_PER_WEEK
      : own;
  };
}

function span(values: readonly number[], digits: number): string {
  return [0, 1].map((share) => quantile(values, share).toFixed(digits)).join(" to ");
}

function bestTrial(
  path: string,
  trajectory: TrajectoryFile,
  own: Track,
  source: CloudSource,
  all: readonly Sample[],
  grids: readonly Grid[],
  job: Job,
): Trial {
  const samples = all.filter(({ time }, i) => Number.isFinite(time) && i % Math.ceil(all.length / MOST_SAMPLES) === 0);
  const times = samples.map(({ time }) => time);
  const epoch = seconds(trajectory.epoch);
  if (!(quantile(times, 1) > quantile(times, 0))) {
    throw new FleetposeError(
      "bad-record",
      `The points of ${source.path} all have the same time, or none. Export it with GPS time.`,
    );
  }
  const links =
    job.timeOffset === undefined
      ? timeLinks(times.toSorted((a, b) => a - b)[times.length >> 1], epoch + own.start)
      : [{ offset: job.timeOffset, name: "as given" }];
  const trials = links.flatMap((link) => {
    const clock = clockOf(trajectory, link);
    const covered = samples.filter(
      ({ time }) => clock(time) > own.start - OVERHANG && clock(time) < own.end + OVERHANG,
    );
    return (covered.length < samples.length / 2 ? [] : grids).map((grid): Trial => {
      const arms = covered.map(({ position, time }) => vec3.sub(position, grid.place(own.positionAt(clock(time)))));
      return {
        grid,
        link,
        arms,
        distance: quantile(
          arms.map(([x, y]) => Math.hypot(x, y)),
          0.5,
        ),
      };
    });
  });
  if (trials.length === 0) {
    throw new FleetposeError(
      "no-overlap",
      `The times of ${source.path} (${span(times, 1)} s) lie mostly outside those of ${path} (${span([epoch + own.start, epoch + own.end], 1)} s) ` +
        "in every time base. Give the trajectory that placed this cloud, or --time-offset with the seconds to add to the cloud's times.",
    );
  }
  const best = trials.reduce(
    (leader, trial) => (trial.distance < CLEARLY * leader.distance ? trial : leader),
    trials[0],
  );
  // From the air, points are as far to the side as they are below.
  if (
    best.distance <
    Math.max(
      FARTHEST,
      -quantile(
        best.arms.map(([, , z]) => z),
        0.5,
      ),
    )
  )
    return best;
  const cure = trajectory.origin
    ? "Name the cloud's coordinate system with --crs"
    : "Give the trajectory in the cloud's coordinates, or with latitude and longitude";
  throw new FleetposeError(
    "no-overlap",
    `The points of ${source.path} lie about ${best.distance.toFixed(0)} m from where ${path} says the vehicle was. ${cure}, and check that the two belong together.`,
  );
}

/** Rotations turn about the trajectory, so it must be at its true height in the cloud, to a few metres. */
function findSeparation({ arms, distance }: Trial, path: string, findings: Findings): number {
  const near = arms.filter(([x, y]) => Math.hypot(x, y) <= distance);
  const height = -quantile(
    near.map(([, , z]) => z),
    0.5,
  );
  if (Math.abs(height) < OTHER_DATUM || (height > 0 && distance > ON_THE_GROUND)) return 0;
  const separation = Math.round(height - USUAL_HEIGHT);
  findings.note(
    "height-datum",
    `${path} runs ${Math.abs(height).toFixed(0)} m ${height > 0 ? "above" : "below"} its points, so its heights are taken to exceed the cloud's by ${separation} m. If that is wrong, give --geoid-separation.`,
  );
  return separation;
}

export function place(
  path: string,
  trajectory: TrajectoryFile,
  sources: readonly CloudSource[],
  grids: readonly Grid[],
  samples: readonly (readonly Sample[])[],
  job: Job,
  findings: Findings,
): Placement {
  const own = new Track(trajectory.times, trajectory.positions);
  const first = bestTrial(path, trajectory, own, sources[0], samples[0], grids, job);
  const { grid } = first;
  const links = sources.map(
    (source, i) => (i === 0 ? first : bestTrial(path, trajectory, own, source, samples[i], [grid], job)).link,
  );
  if (grid.isGuess)
    findings.note(
      "crs-assumed",
      `${sources[0].path} names no usable coordinate system. ${grid.name} puts ${path} on its points, and is assumed.`,
    );
  const geoidSeparation = job.geoidSeparation ?? findSeparation(first, path, findings);
  const positions = new Float64Array(trajectory.positions.length);
  for (let at = 0; at < positions.length; at += 3)
    positions.set(vec3.sub(grid.place(vec3.at(trajectory.positions, at)), [0, 0, geoidSeparation]), at);
  return {
    grid,
    track: new Track(trajectory.times, positions),
    links,
    clocks: links.map((link) => clockOf(trajectory, link)),
    geoidSeparation,
  };
}
