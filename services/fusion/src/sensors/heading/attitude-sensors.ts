// Baselines, headings and INS attitudes: what a receiver says of the rotation.
import type { Propagation, VectorPair } from "@fleetpose/estimation";
import { dense, type Mat3, mat3, type Quat, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { Rig, TimedSolution } from "@fleetpose/messages";
import type { AttitudeFactor } from "./attitude-factor.ts";
import type { DirectionFactor } from "./direction-factor.ts";

type Factor = AttitudeFactor | DirectionFactor;

/** Metres. A shorter baseline gives no direction. */
const SHORTEST_BASELINE = 0.05;

/** The body-frame vector that an antenna's baselines and headings measure, if the rig tells. */
export function baselineOf({ gnss }: Rig, antenna: number): Vec3 | null {
  const baseline = gnss[antenna].baseline ?? vec3.sub(gnss[antenna].leverArm, gnss[0].leverArm);
  return vec3.norm(baseline) > SHORTEST_BASELINE ? baseline : null;
}

function headingDirection(angle: number): Vec3 {
  return [Math.sin(angle), Math.cos(angle), 0];
}

export function insAttitude({ solution: { attitude } }: TimedSolution, worldFromLocal: Mat3): Quat | null {
  return attitude && so3.multiply(so3.fromMatrix(worldFromLocal), attitude.localFromBody);
}

/** The epoch's baseline or heading as a pair of vectors. A heading takes its slope from `worldFromBody`. */
export function vectorPairOf(
  rig: Rig,
  { antenna, solution }: TimedSolution,
  worldFromLocal: Mat3,
  worldFromBody: Quat,
): VectorPair | null {
  const inBody = baselineOf(rig, antenna);
  if (!inBody) return null;
  if (solution.baseline?.covariance) {
    const { value, covariance } = solution.baseline;
    const variance = mat3.trace(covariance) / 3;
    const fitsRig = Math.abs(vec3.norm(value) - vec3.norm(inBody)) < 5 * Math.sqrt(variance) + 0.05;
    return fitsRig ? { inBody, inWorld: mat3.apply(worldFromLocal, value), weight: 1 / variance } : null;
  }
  if (!solution.heading?.sigma) return null;
  const [east, north, up] = so3.rotate(worldFromBody, inBody);
  const level = Math.hypot(east, north);
  const inWorld = mat3.apply(
    worldFromLocal,
    vec3.addScaled([0, 0, up], headingDirection(solution.heading.angle), level),
  );
  return { inBody, inWorld, weight: (solution.heading.sigma * vec3.norm(inBody)) ** -2 };
}

export function attitudeFactors(
  rig: Rig,
  epoch: TimedSolution,
  worldFromLocal: Mat3,
  propagation: Propagation,
  askew: number | null,
): Factor[] {
  const { baseline, heading, attitude } = epoch.solution;
  const inBody = baselineOf(rig, epoch.antenna);
  const factors: Factor[] = [];
  if (inBody && baseline?.covariance) {
    const whitener = dense.whitener(mat3.sandwich(worldFromLocal, baseline.covariance), 3);
    factors.push({
      kind: "direction",
      inBody,
      measured: mat3.apply(worldFromLocal, baseline.value),
      propagation,
      askew,
      whitener,
    });
  } else if (inBody && heading?.sigma) {
    const across = mat3.apply(worldFromLocal, headingDirection(heading.angle + Math.PI / 2));
    const whitener = Float64Array.from(vec3.scale(across, 1 / heading.sigma));
    factors.push({
      kind: "direction",
      inBody: vec3.normalize(inBody),
      measured: vec3.ZERO,
      propagation,
      askew,
      whitener,
    });
  }
  const worldFromBody = insAttitude(epoch, worldFromLocal);
  if (worldFromBody && attitude?.sigma) {
    const [east, north, up] = attitude.sigma;
    const whitener = dense.whitener(mat3.sandwich(worldFromLocal, mat3.diagonal(east ** 2, north ** 2, up ** 2)), 3);
    factors.push({ kind: "attitude", worldFromBody, propagation, whitener });
  }
  return factors;
}
