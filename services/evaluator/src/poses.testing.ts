import { nanoseconds, WorldFrame } from "@fleetpose/geodesy";
import { se3, so3, vec3 } from "@fleetpose/geometry";
import {
  type Health,
  type Message,
  makeLidarMount,
  makeRig,
  type PoseEstimate,
  SHARED_CLOCK,
} from "@fleetpose/messages";
import { onCircle, START, stamps } from "../../../libs/evaluation/src/drives.testing.ts";

export const WORLD = new WorldFrame({ latitude: 0.9, longitude: 0.15, height: 50 });
const IDS = { vehicle: "van-7", drive: "d1" };

export interface Plan {
  seconds: number;
  /** The reference's times. */
  references?: number[];
  attitude?: boolean;
  leverArm?: [number, number, number];
  /** Seconds before the first fix. */
  localUntil?: number;
  change?: (time: number) => Partial<Omit<PoseEstimate, "health">> & { health?: Partial<Health> };
}

export function referenceAt(time: number, { attitude = true, leverArm = [0, 0, 0] }: Plan) {
  const pose = onCircle(time);
  const place = WORLD.toGeodetic(se3.apply(pose, leverArm));
  const rotation = attitude ? so3.between(so3.fromMatrix(WORLD.worldFromLocal(place)), pose.rotation) : null;
  return { time: START + nanoseconds(time), place, position: null, rotation };
}

/** What fusion might give on the circle: poses that wander some decimetres from it. */
export function posesOf(plan: Plan): Message[] {
  const reference = plan.references && { name: "reference", clock: SHARED_CLOCK, leverArm: plan.leverArm ?? vec3.ZERO };
  const rig = makeRig({ ...IDS, time: START, lidar: [makeLidarMount()], reference: reference ?? null });
  const waiting = [...(plan.references ?? [])];
  const poses = stamps(0, plan.seconds, 10).map((time, index): Message => {
    const isLocal = time < (plan.localUntil ?? 0);
    const error = {
      rotation: so3.exp([0, 0, 0.002 * Math.sin(time)]),
      translation: [0.3 * Math.sin(time / 3), 0.2, 0.01 * time],
    };
    const { health, ...changes } = plan.change?.(time) ?? {};
    const value = {
      ...IDS,
      index,
      time: START + nanoseconds(time),
      status: isLocal ? "local" : "tracking",
      origin: isLocal ? null : WORLD.origin,
      worldFromBody: isLocal ? onCircle(time + 9) : se3.compose(error, onCircle(time)),
      velocity: so3.rotate(onCircle(time).rotation, [10, 0, 0]),
      covariance: Array.from({ length: 36 }, (_, i) => (i % 7 === 0 ? 0.02 ** 2 : 0)),
      health: {
        ...{ fixesUsed: 1, fixesRejected: 0, innovation: 0.02, innovationRatio: 1, secondsSinceFix: 0 },
        ...{ odometryDistance: 1, weakDirections: 0, inlierShare: 0.9, clocks: [], faults: [] },
        sync: { silent: [], clocks: [], timing: [], rejected: [], lidarCoverage: null },
        ...health,
      },
      references: waiting.splice(0, waiting.findLastIndex((at) => at <= time) + 1).map((at) => referenceAt(at, plan)),
      notices: [],
      links: [],
      ...changes,
    };
    return { type: "PoseEstimate", value };
  });
  const notices = [{ code: "cut-off", sensor: "imu", time: null, text: "The last row is cut off." }];
  const end = {
    ...IDS,
    time: poses.at(-1).value.time,
    frames: poses.length,
    complete: true,
    timing: [],
    rejected: [],
    notices,
    links: [],
  };
  return [{ type: "Rig", value: rig }, ...poses, { type: "DriveSummary", value: end }];
}
