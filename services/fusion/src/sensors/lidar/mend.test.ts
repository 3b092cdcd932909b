import { dense, mat3, se3, so3, vec3 } from "@fleetpose/geometry";
import { expect, test } from "vitest";
import { mendSweep } from "./mend.ts";

const pivot = [1.2, -0.3, 1.5];
const rig = { gnss: [], lidar: [{ bodyFromLidar: { rotation: so3.IDENTITY, translation: pivot } }] };
const given = { rotation: so3.exp([0.02, -0.01, 0.1]), translation: [1, 0.1, -0.05] };
const information = Array.from(dense.identity(6), (entry, i) => entry * (1 + i) + 0.1);

function mended(correction, previousFromBody) {
  const frame = { time: 1, motion: { previousFromBody, middle: null, information } };
  return mendSweep(frame, { from: 0, until: null, correctedFrom: 0, correction }, { rig }).motion;
}

test.each([
  ["a quarter turn", so3.toMatrix(so3.exp([0, 0, Math.PI / 2]))],
  ["a mirror", mat3.diagonal(1, -1, 1)],
])(
  "after %s about the LiDAR, the motion carries true points as the given one carried the wrong ones",
  (_, correction) => {
    const truly = (point) => vec3.add(pivot, mat3.apply(correction, vec3.sub(point, pivot)));
    const motion = mended(correction, given);
    const point = [5, 2, -1];
    expect(
      vec3.distance(se3.apply(motion.previousFromBody, truly(point)), truly(se3.apply(given, point))),
    ).toBeLessThan(1e-12);

    const nudge = [1e-5, -2e-5, 3e-5, 2e-5, 1e-5, -1e-5];
    const nudged = se3.compose(given, { rotation: so3.exp(vec3.at(nudge, 0)), translation: vec3.at(nudge, 3) });
    const apart = se3.between(motion.previousFromBody, mended(correction, nudged).previousFromBody);
    const cost = (matrix, step) =>
      matrix.reduce((sum, entry, i) => sum + entry * step[i % 6] * step[Math.floor(i / 6)], 0);
    expect(
      cost(motion.information, [...so3.log(apart.rotation), ...apart.translation]) / cost(information, nudge),
    ).toBeCloseTo(1, 3);
  },
);
