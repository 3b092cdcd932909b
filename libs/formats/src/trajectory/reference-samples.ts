import { FleetposeError } from "@fleetpose/errors";
import { inWeekOf, poseOf, type Trajectory, worldFromPlace } from "@fleetpose/evaluation";
import { nanoseconds, WorldFrame } from "@fleetpose/geodesy";
import { so3 } from "@fleetpose/geometry";
import type { ReferenceSample } from "@fleetpose/messages";

export interface DriveTimes {
  /** Unix UTC nanoseconds. It tells the week of an SBET. */
  readonly start: bigint;
  /** The end of each sweep, for poses that are numbered by frame. */
  readonly frames?: readonly bigint[];
}

/** A trajectory as a drive's reference, in order of time. `path` is for messages. */
export function* referenceSamples(source: Trajectory, path: string, drive: DriveTimes): Generator<ReferenceSample> {
  const trajectory = inWeekOf(source, drive.start);
  const byFrame = trajectory.timeBase === "frames";
  if (byFrame && !drive.frames?.length) {
    throw new FleetposeError(
      "ambiguous-input",
      `${path} numbers its poses and gives no times, so it cannot be a drive's reference. Convert it to TUM format, ` +
        "or score the result with `fleetpose eval`, which pairs such poses in order.",
    );
  }
  const world = trajectory.origin && new WorldFrame(trajectory.origin);
  for (let i = 0; i < trajectory.times.length; i++) {
    const { time: stamp, translation, rotation } = poseOf(trajectory, i);
    const time = byFrame ? drive.frames?.[stamp] : trajectory.epoch + nanoseconds(stamp);
    if (time === undefined) continue;
    if (!world) {
      yield { time, place: null, position: translation, rotation };
      continue;
    }
    const place = world.toGeodetic(translation);
    yield {
      time,
      place,
      position: null,
      rotation: rotation && so3.between(worldFromPlace(world, place).rotation, rotation),
    };
  }
}
