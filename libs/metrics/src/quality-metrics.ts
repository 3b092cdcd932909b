import { DEGREE, vec3 } from "@fleetpose/geometry";
import type { ClockEstimate, Message, Quality } from "@fleetpose/messages";
import type { Reading, Update, VehicleFamily, VehicleMetric } from "./vehicle-table.ts";

type Metric = VehicleMetric<Quality>;

/** Records come once a second and scrapes less often, so a peak is held for this many. */
const PEAK_RECORDS = 10;

interface State {
  readonly quality: Quality;
  /** The latest records' worst figures, oldest first. */
  readonly recent: readonly Pick<Quality, "innovation" | "innovationRatio" | "weakDirections" | "inlierShare">[];
}

function scaled(value: Reading, factor: number): Reading {
  return typeof value === "number" ? value * factor : null;
}

function figure(name: string, help: string, read: Metric["read"], ...labels: string[]): VehicleMetric<State> {
  return { name: `vehicle_${name}`, help, labels, read: ({ quality }, hasEnded) => read(quality, hasEnded) };
}

/** Of no values `pick` gives an infinity, which makes no series. */
function peak(name: string, help: string, field: keyof State["recent"][number], pick = Math.max): VehicleMetric<State> {
  return {
    name: `vehicle_${name}`,
    help: `${help}: the worst of the last ${PEAK_RECORDS} s.`,
    read: ({ recent }) => pick(...recent.flatMap((figures) => figures[field] ?? [])),
  };
}

function estimatedClocks({ clocks }: Quality): ClockEstimate[] {
  return clocks.filter(({ sigma }) => sigma !== null);
}

const POSE: readonly VehicleMetric<State>[] = [
  figure(
    "info",
    "Always 1. Names the drive, and its pose's status or ended.",
    (q, hasEnded) => [[1, q.drive, hasEnded ? "ended" : q.status]],
    "drive",
    "status",
  ),
  figure(
    "trouble_level",
    "Present while something is wrong: 1 for a fault, 2 if the position suffers.",
    ({ troubles }, hasEnded) =>
      hasEnded ? [] : troubles.map(({ severe, reason, sensor }) => [severe ? 2 : 1, reason, sensor ?? ""]),
    "reason",
    "sensor",
  ),
  figure("pose_timestamp_seconds", "The drive time of the latest pose.", (q) => Number(q.time) / 1e9),
  figure("latitude_degrees", "On WGS84.", (q) => scaled(q.place?.latitude, 1 / DEGREE)),
  figure("longitude_degrees", "On WGS84.", (q) => scaled(q.place?.longitude, 1 / DEGREE)),
  figure("speed_meters_per_second", "Of the latest pose.", (q) => vec3.norm(q.velocity)),
  figure("distance_meters_total", "Driven.", (q) => q.distance),
  figure("frames_total", "Poses.", (q) => q.frames),
  figure("error_bound_meters", "Three times the root of the position covariance's trace.", (q) => q.errorBound),
  figure("horizontal_sigma_meters", "Of east and north together.", (q) => Math.hypot(q.sigma[0], q.sigma[1])),
  figure("vertical_sigma_meters", "Of the height.", (q) => q.sigma[2]),
  figure("heading_sigma_radians", "Of the heading.", (q) => q.sigmaHeading),
];

const SENSORS: readonly VehicleMetric<State>[] = [
  figure(
    "fixes_total",
    "GNSS fixes, used or rejected.",
    (q) => [
      [q.fixesUsed, "used"],
      [q.fixesRejected, "rejected"],
    ],
    "outcome",
  ),
  figure("fix_age_seconds", "Drive time since a fix was used.", (q) => q.secondsSinceFix),
  peak("innovation_meters", "From a fix to its prediction", "innovation"),
  peak("innovation_ratio", "The same over its expected size", "innovationRatio"),
  peak("weak_directions", "Of six, those that the scene does not hold", "weakDirections"),
  peak("inlier_ratio", "The share of a sweep's points that fit the map", "inlierShare", Math.min),
  figure(
    "frames_without_odometry_total",
    "Frames in which the LiDAR measured no motion.",
    (q) => q.framesWithoutOdometry,
  ),
  figure("odometry_drift_ratio", "By how much the LiDAR's distance exceeds that under RTK.", (q) =>
    scaled(q.odometryDriftPercent, 0.01),
  ),
  figure(
    "clock_offset_seconds",
    "Sync's correction plus what the motion shows.",
    (q) => estimatedClocks(q).map(({ offset, sensor }) => [offset, sensor]),
    "sensor",
  ),
  figure(
    "clock_drift_ratio",
    "The change of that offset in a second.",
    (q) => estimatedClocks(q).map(({ drift, sensor }) => [drift, sensor]),
    "sensor",
  ),
];

const SCORE: readonly VehicleMetric<State>[] = [
  figure(
    "ate_meters",
    "RMS position error after rigid alignment.",
    ({ score }) => [
      [score?.ate, "drive"],
      [score?.recentAte, "recent"],
    ],
    "window",
  ),
  figure(
    "unaligned_ate_meters",
    "RMS position error.",
    ({ score }) => [
      [score?.ateUnaligned, "drive"],
      [score?.recentAteUnaligned, "recent"],
    ],
    "window",
  ),
  figure(
    "rpe_meters",
    "RMS error of the motion from one pose to the next.",
    ({ score }) => [
      [score?.rpe, "drive"],
      [score?.recentRpe, "recent"],
    ],
    "window",
  ),
  figure("drift_ratio", "KITTI's translation drift.", ({ score }) => scaled(score?.driftPercent, 0.01)),
  figure("drift_radians_per_meter", "KITTI's rotation drift.", ({ score }) =>
    scaled(score?.driftDegreesPer100m, DEGREE / 100),
  ),
];

/** The evaluator's figures of each vehicle. */
export const QUALITY_FAMILY: VehicleFamily<State> = {
  metrics: [...POSE, ...SENSORS, ...SCORE],
  updateOf(message: Message): Update<State> | null {
    if (message.type !== "Quality") return null;
    const quality = message.value;
    const { innovation, innovationRatio, weakDirections, inlierShare } = quality;
    const worst = { innovation, innovationRatio, weakDirections, inlierShare };
    return {
      time: quality.time,
      next: (state) => ({ quality, recent: [...(state?.recent ?? []), worst].slice(-PEAK_RECORDS) }),
    };
  },
};
