// The final solution as survey software takes it, and the track that places a cloud just as that software would.
import { FleetposeError } from "@fleetpose/errors";
import { forwardRightDown, type NavigationState, sbetRecord, smrmsgRecord } from "@fleetpose/formats";
import type { InertialPose } from "@fleetpose/fusion";
import { fromUtc, type Geodetic, GPS_EPOCH, SECOND, SECONDS_PER_WEEK, seconds, WorldFrame } from "@fleetpose/geodesy";
import { DEGREE, dense, mat3, type Pose, type Quat, se3, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { LidarMount, Rig } from "@fleetpose/messages";
import type { SbetFigures, SbetMount } from "@fleetpose/report";
import type { PlacingTrack } from "../mapping/cloud-export.ts";
import type { SolvedRun } from "../results/solved-run.ts";
import { InertialTrack } from "./inertial-track.ts";

const WEEK = BigInt(SECONDS_PER_WEEK) * SECOND;
const FRD_FROM_FLU: Quat = [1, 0, 0, 0];

function stateOf(pose: InertialPose, world: WorldFrame, secondOfWeek: number): NavigationState {
  const { worldFromBody, covariance, acceleration, rate } = pose;
  const place = world.toGeodetic(worldFromBody.translation);
  const localFromWorld = mat3.transpose(world.worldFromLocal(place));
  const sigmasOf = (variance: Parameters<typeof mat3.sandwich>[1]): Vec3 => {
    const local = mat3.sandwich(localFromWorld, variance);
    return vec3.at(
      [0, 4, 8].map((at) => Math.sqrt(Math.max(local[at], 0))),
      0,
    );
  };
  const [east, north, up] = pose.velocitySigma;
  return {
    secondOfWeek,
    place,
    acceleration,
    rate,
    localFromBody: so3.multiply(so3.fromMatrix(localFromWorld), worldFromBody.rotation),
    velocity: mat3.apply(localFromWorld, pose.velocity),
    positionSigma: sigmasOf(dense.getBlock(covariance, 6, 3, 3)),
    velocitySigma: sigmasOf(mat3.diagonal(east ** 2, north ** 2, up ** 2)),
    attitudeCovariance: mat3.sandwich(localFromWorld, dense.getBlock(covariance, 6, 0, 0)),
  };
}

/** What takes a LiDAR from where the rig has it to where the solution has it: a turn about the first LiDAR. */
function mountCorrection({ lidar }: Rig, turn: Vec3): Pose {
  const [rotation, pivot] = [so3.exp(turn), lidar[0]?.bodyFromLidar.translation ?? vec3.ZERO];
  return { rotation, translation: vec3.sub(pivot, so3.rotate(rotation, pivot)) };
}

function mountFigures({ name, bodyFromLidar }: LidarMount, correction: Pose): SbetMount {
  const { rotation, translation } = se3.compose(correction, {
    ...bodyFromLidar,
    rotation: so3.normalize(bodyFromLidar.rotation),
  });
  const angles = so3.toRollPitchYaw(so3.multiply(FRD_FROM_FLU, rotation));
  return { name, lever_arm_m: forwardRightDown(translation), boresight_deg: vec3.scale(angles, 1 / DEGREE) };
}

/** `frames` still says which sweeps the drive reaches, and how far the LiDAR's clock is off. */
function placingTrack(inertial: InertialTrack, frames: PlacingTrack, correction: Pose): PlacingTrack {
  return {
    poseOf: (frame) => frames.poseOf(frame),
    offsetAt: (time) => frames.offsetAt(time),
    path(start, end, stretches): Pose[] | null {
      if (!frames.path(start, end, 1)) return null;
      const first = start + frames.offsetAt(end);
      const times = Array.from({ length: stretches + 1 }, (_, i) => first + ((end - start) * i) / stretches);
      return inertial.posesAt(times).map((pose) => se3.compose(pose, correction));
    },
  };
}

export async function writeSbet(
  rig: Rig,
  { solution, poses, folder, pacer }: SolvedRun,
  frames: PlacingTrack,
): Promise<{ figures: SbetFigures; track: PlacingTrack }> {
  const sinceGpsEpoch = fromUtc(poses.epoch, "gps") - GPS_EPOCH;
  // The first records are a little before the first frame, and none may have a negative time.
  const week = (sinceGpsEpoch - SECOND) / WEEK;
  const start = seconds(sinceGpsEpoch - week * WEEK);
  const [first, second] = solution.inertialPoses();
  if (!second || week < 0n) {
    throw new FleetposeError(
      "unobservable",
      "An SBET needs a drive that is dated and tied to the Earth, whose heading was found, and that was solved as a whole. Check the warnings about its sensors.",
    );
  }
  const world = new WorldFrame(poses.origin as Geodetic);
  const [sbet, smrmsg] = ["sbet", "smrmsg"].map((kind) => folder.create(`${kind}_fleetpose.out`));
  const inertial = new InertialTrack(folder.create("inertial-track"));
  let [records, last] = [0, first.time];
  for (const pose of solution.inertialPoses()) {
    const state = stateOf(pose, world, start + pose.time);
    sbet.write(sbetRecord(state));
    smrmsg.write(smrmsgRecord(state));
    inertial.add(pose.time, pose.worldFromBody);
    [records, last] = [records + 1, pose.time];
    if (pacer.isDue) await pacer.pause();
  }
  const correction = mountCorrection(rig, solution.lidarTurn());
  const lidars = rig.lidar.map((mount) => mountFigures(mount, correction));
  const figures = { records, rate_hz: (records - 1) / (last - first.time), gps_week: Number(week), lidars };
  return { figures, track: placingTrack(inertial, frames, correction) };
}
