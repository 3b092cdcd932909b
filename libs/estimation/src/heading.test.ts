import { so3, vec3 } from "@fleetpose/geometry";
import fc from "fast-check";
import { expect, test } from "vitest";
import { seededNoise } from "../../../test/support/noise.testing.ts";
import { fitHeading } from "./heading-fit.ts";
import { attitudeFromVectors } from "./wahba.ts";

const angle = fc.double({ min: -Math.PI, max: Math.PI, noNaN: true });

test("two baselines give back any attitude, half turns included", () => {
  fc.assert(
    fc.property(angle, angle, angle, (roll, pitch, yaw) => {
      const truth = so3.fromRollPitchYaw(roll, pitch, yaw);
      const pairs = [
        [1.5, 0, 0],
        [0.1, -1, 0],
      ].map((inBody) => ({ inBody, inWorld: so3.rotate(truth, inBody), weight: 1e4 }));
      return so3.angle(so3.between(truth, attitudeFromVectors(pairs).worldFromBody)) < 1e-9;
    }),
    { seed: 1 },
  );
});

test("the heading is found from a swerve, through an unknown speed and tilt and one wild fix", () => {
  fc.assert(
    fc.property(angle, (heading) => {
      const random = seededNoise(5);
      const samples = Array.from({ length: 40 }, (_, i) => {
        const time = i / 4;
        const reckoned = [0, Math.sin(time), 0];
        const unknown = [7 + 10 * time + 0.2 * time * time + (i === 17 ? 8 : 0), -3 * time, 0];
        return {
          time,
          isVelocity: false,
          reckoned,
          sigma: 0.02,
          measured: vec3.add(vec3.add(so3.rotate(so3.exp([0, 0, heading]), reckoned), unknown), random.vector(0.02)),
        };
      });
      const fit = fitHeading(samples, [100, 1, 0.01]);
      return Math.abs(so3.wrapAngle(fit.angle - heading)) < 3 * fit.sigma && fit.sigma < 0.02;
    }),
    { seed: 1, numRuns: 20 },
  );
});

test("steady motion on a straight leaves an IMU's heading open", () => {
  const samples = Array.from({ length: 20 }, (_, time) => ({
    time,
    isVelocity: false,
    reckoned: [0.001 * time * time, 0, 0],
    measured: [10 * time, 0, 0],
    sigma: 0.02,
  }));
  expect(fitHeading(samples, [100, 1, 0.01]).sigma).toBeGreaterThan(10);
});
