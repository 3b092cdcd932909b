import { so3, vec3 } from "@fleetpose/geometry";
import type { PosePair } from "./association.ts";
import { SAME_INSTANT } from "./association.ts";

export interface RelativeError {
  /** Metres. */
  readonly translation: number;
  /** Radians; null where an attitude is missing. */
  readonly angle: number | null;
}

/**
 * The size of (Q₁⁻¹·Q₂)⁻¹·(P₁⁻¹·P₂), for the reference Q and the estimate P. Without attitudes the two displacements
 * are compared as they stand, so both must be in one frame.
 */
export function relativeError(from: PosePair, to: PosePair): RelativeError {
  const estimated = vec3.sub(to.estimate.translation, from.estimate.translation);
  const actual = vec3.sub(to.reference.translation, from.reference.translation);
  const [p1, p2, q1, q2] = [
    from.estimate.rotation,
    to.estimate.rotation,
    from.reference.rotation,
    to.reference.rotation,
  ];
  if (!p1 || !p2 || !q1 || !q2) return { translation: vec3.distance(estimated, actual), angle: null };
  return {
    translation: vec3.distance(so3.unrotate(p1, estimated), so3.unrotate(q1, actual)),
    angle: so3.angle(so3.between(so3.between(q1, q2), so3.between(p1, p2))),
  };
}

/** The length of the pieces over which RPE is taken. */
export interface Delta {
  readonly size: number;
  readonly unit: "frames" | "m" | "s";
}

/** The errors of consecutive pieces. As in evo, metres are measured along the estimate. */
export function* relativePoseErrors(pairs: Iterable<PosePair>, { size, unit }: Delta): Generator<RelativeError> {
  let start: PosePair | undefined;
  let previous: PosePair | undefined;
  let covered = 0;
  for (const pair of pairs) {
    start ??= pair;
    if (previous) {
      if (unit === "frames") covered++;
      else if (unit === "m") covered += vec3.distance(pair.estimate.translation, previous.estimate.translation);
      else covered = pair.estimate.time - start.estimate.time + SAME_INSTANT;
    }
    previous = pair;
    if (covered < size) continue;
    yield relativeError(start, pair);
    start = pair;
    covered = 0;
  }
}
