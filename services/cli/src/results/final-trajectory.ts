import { FleetposeError } from "@fleetpose/errors";
import {
  type ControlOutcome,
  type ControlSighting,
  FinalSolution,
  type LoopClosure,
  type SmoothedPose,
} from "@fleetpose/fusion";
import { type Pose, se3 } from "@fleetpose/geometry";
import type { Work } from "@fleetpose/mapping";
import type { Rig } from "@fleetpose/messages";
import type { DriveMapping, MappedDrive } from "../mapping/drive-mapping.ts";
import type { StagedFile } from "./output-folder.ts";

function closuresOf({ map, keyframes }: MappedDrive): LoopClosure[] {
  return (map?.closures ?? []).map(({ nodes, ...rest }) => ({
    ...rest,
    frames: [keyframes[nodes[0]], keyframes[nodes[1]]],
  }));
}

/** A drive's final poses, with its loops closed: the same in `run`, in `export` and in the mapping service. */
export class FinalTrajectory {
  readonly solution: FinalSolution;

  constructor(openScratchFile: () => StagedFile) {
    this.solution = new FinalSolution(() => openScratchFile().asScratch());
  }

  /**
   * Gives each frame's pose to `take`, and once more if loops close, with `isClosed`. Links of the first release hold no
   * measurements to solve again, so there the loops' `correct` is left for the caller to apply.
   */
  *solve(
    rig: Rig,
    frames: number,
    mapping: DriveMapping,
    take: (pose: SmoothedPose, isClosed: boolean) => void,
  ): Work<MappedDrive> {
    const { solution } = this;
    yield* solution.solve(rig);
    let count = 0;
    for (const pose of solution.poses()) {
      if (pose.index >= frames) throw new Error(`The links have a frame ${pose.index}, and the poses have not`);
      take(pose, false);
      mapping.addSmoothed(pose);
      count++;
      yield;
    }
    if (count < frames) throw incomplete(`${frames - count} of its ${frames} frames cannot be smoothed`);

    if (solution.hasUselessSweeps) return { map: null, keyframes: [], correct: null, notices: [] };
    const mapped = yield* mapping.close(rig, frames);
    const { map, keyframes } = mapped;
    if (!map || map.closures.length === 0) return mapped;
    if (!(yield* solution.closeLoops(closuresOf(mapped)))) return mapped;
    const poses: Pose[] = [];
    for (const pose of solution.poses()) {
      take(pose, true);
      if (pose.index === keyframes[poses.length]) poses.push(se3.compose(pose.worldFromBody, pose.bodyFromSweep));
      yield;
    }
    return { ...mapped, map: { ...map, poses }, correct: null };
  }

  /** After `solve`: solves once more, with surveyed points beside the loops. */
  *constrain(mapped: MappedDrive, sightings: readonly ControlSighting[]): Work<ControlOutcome[]> {
    const outcomes = yield* this.solution.constrain(closuresOf(mapped), sightings);
    if (outcomes) return outcomes;
    throw new FleetposeError(
      "unobservable",
      "The drive was not solved as a whole, so it takes no control points. Check the warnings about its sensors.",
    );
  }

  /** Gives each frame's pose to `take` again. */
  *retake(take: (pose: SmoothedPose, isClosed: boolean) => void): Work<void> {
    for (const pose of this.solution.poses()) yield take(pose, true);
  }
}

export function incomplete(fault: string): FleetposeError {
  return new FleetposeError(
    "bad-message",
    `The drive's results are incomplete: ${fault}. Replay the drive from its start.`,
  );
}
