import { FleetposeError } from "@fleetpose/errors";
import {
  changeOfOrigin,
  type Evaluation,
  evaluate,
  evaluationJson,
  poseInFrame,
  type Trajectory,
  TrajectoryBuilder,
} from "@fleetpose/evaluation";
import { WorldFrame } from "@fleetpose/geodesy";
import { se3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { ReferenceSample } from "@fleetpose/messages";
import type { ReferenceErrors, ReportInput, RunSummary } from "@fleetpose/report";

interface Comparison {
  readonly figures: ReferenceErrors;
  /** The unaligned one, where there is one. */
  readonly shown: Evaluation;
}

function compare(track: Trajectory, reference: Trajectory, leverArm: Vec3): Comparison | null {
  try {
    const aligned = evaluate(track, reference, { align: "se3", leverArm });
    const unaligned = track.origin && reference.origin && evaluate(track, reference, { align: "none", leverArm });
    const figures = { aligned: evaluationJson(aligned), unaligned: unaligned && evaluationJson(unaligned) };
    return { figures, shown: unaligned ?? aligned };
  } catch (error) {
    if (error instanceof FleetposeError && error.code === "no-overlap") return null;
    throw error;
  }
}

/** Gathers the reference that travels with the poses, and scores them against it at the end. */
export class ReferenceLog {
  readonly #poses = new TrajectoryBuilder();
  #world: WorldFrame | null = null;
  #latest: bigint | null = null;

  /** One frame's samples. Pairing looks only at those next to a frame's time, so a dense reference is thinned. */
  add(samples: readonly ReferenceSample[]): void {
    for (const sample of samples.filter((_, i) => i === 0 || i >= samples.length - 2)) {
      if (this.#latest === null) this.#world = sample.place && new WorldFrame(sample.place);
      const pose = poseInFrame(this.#world, sample);
      if (!pose || (this.#latest !== null && sample.time <= this.#latest)) continue;
      this.#poses.add(sample.time, pose.translation, pose.rotation);
      this.#latest = sample.time;
    }
  }

  /** Null if no smoothed pose has a reference. */
  score(
    live: Trajectory,
    smoothed: Trajectory,
    leverArm: Vec3,
  ): { figures: RunSummary["errors"]; shown: ReportInput["reference"] } | null {
    const reference = this.#poses.build(this.#world?.origin ?? null);
    const [ofLive, ofSmoothed] = [live, smoothed].map((track) => compare(track, reference, leverArm));
    if (!ofSmoothed) return null;
    const referenceFromTrack = se3.compose(
      ofSmoothed.shown.referenceFromEstimate,
      changeOfOrigin(reference.origin, smoothed.origin),
    );
    const trackFromReference = se3.inverse(referenceFromTrack);
    const positions = new Float64Array(reference.positions.length);
    for (let at = 0; at < positions.length; at += 3) {
      positions.set(se3.apply(trackFromReference, vec3.at(reference.positions, at)), at);
    }
    return {
      figures: { live: ofLive?.figures ?? null, smoothed: ofSmoothed.figures },
      shown: { live: ofLive?.shown ?? null, smoothed: ofSmoothed.shown, positions },
    };
  }
}
