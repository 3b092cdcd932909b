import { dense, type Mat3, mat3, type Quat, so3, symmetricEigen, type Vec3, vec3 } from "@fleetpose/geometry";

/** One vector, as it lies in the body and as it was measured in the world. */
export interface VectorPair {
  readonly inBody: Vec3;
  readonly inWorld: Vec3;
  /** One over the variance of each component of the measurement. */
  readonly weight: number;
}

export interface AttitudeFit {
  readonly worldFromBody: Quat;
  /** Of a turn about the world's axes. Singular if all vectors are parallel. */
  readonly information: Mat3;
}

/**
 * Solves Wahba's problem: the rotation that best takes the body's vectors to the world's. As in QUEST, it is the
 * eigenvector of the largest eigenvalue of Davenport's matrix. Jacobi rotations find it, since QUEST's own closed form is
 * singular at a half turn.
 */
export function attitudeFromVectors(pairs: readonly VectorPair[]): AttitudeFit {
  let profile = mat3.ZERO;
  let axial = vec3.ZERO;
  for (const { inBody, inWorld, weight } of pairs) {
    profile = mat3.addScaled(profile, mat3.outer(inWorld, inBody), weight);
    axial = vec3.addScaled(axial, vec3.cross(inBody, inWorld), weight);
  }
  const trace = mat3.trace(profile);
  const davenport = new Float64Array(16);
  dense.setBlock(
    davenport,
    4,
    0,
    0,
    mat3.addScaled(mat3.addScaled(profile, mat3.transpose(profile), 1), mat3.IDENTITY, -trace),
  );
  davenport.set([...axial, trace], 12);
  dense.mirrorLower(davenport, 4);
  const [x, y, z, w] = symmetricEigen(davenport, 4).vectors.subarray(12);
  const information = pairs.reduce((sum, { inWorld, weight }) => {
    const skew = mat3.skew(inWorld);
    return mat3.addScaled(sum, mat3.multiply(skew, skew), -weight);
  }, mat3.ZERO);
  return { worldFromBody: so3.normalize([x, y, z, w]), information };
}
