// A level vehicle with RTK, an IMU and wheels, written out by formula and apart from the simulator.
import { fusionStage } from "@fleetpose/fusion";
import { normalGravity, WorldFrame } from "@fleetpose/geodesy";
import { DEGREE, mat3, so3, vec3 } from "@fleetpose/geometry";
import { makeGnssSolution } from "@fleetpose/messages";
import { simulateDrive } from "@fleetpose/simulation";
import { posesOf, solveFinal } from "./final-solution.ts";
import { seededNoise } from "./noise.testing.ts";

const STEP = 0.01;

function valueAt(profile, time) {
  const next = profile.findIndex(([at]) => at > time);
  if (next < 1) return profile.at(next === 0 ? 0 : -1)[1];
  const [[from, a], [to, b]] = [profile[next - 1], profile[next]];
  return a + ((b - a) * (time - from)) / (to - from);
}

/**
 * A profile is [[second, value], …]: `speed` along the nose, `climb`, and the deck's `drift` to the east in m/s, and `turn` in °/s.
 * `reads` gives what the wheels read of a speed, and is null for a rig without them.
 */
export function levelDrive({
  speed,
  turn,
  climb = [[0, 0]],
  drift = [[0, 0]],
  lastFix,
  reads = (value) => value,
  seed = 1,
}) {
  const noise = seededNoise(seed);
  const world = new WorldFrame({ latitude: 0.8, longitude: 0.2, height: 100 });
  const { rig: given } = simulateDrive("country", { duration: 1, wheel: reads !== null, without: ["reference"] });
  const rig = { ...given, gnss: [{ ...given.gnss[0], leverArm: vec3.ZERO }] };
  const velocityAt = (time, yaw) =>
    vec3.add(vec3.scale([Math.cos(yaw), Math.sin(yaw), 0], valueAt(speed, time)), [
      valueAt(drift, time),
      0,
      valueAt(climb, time),
    ]);
  const processor = fusionStage.create();
  processor.process({ type: "Rig", value: rig });
  let [yaw, position] = [0.6, vec3.ZERO];
  const truth = [];
  const poses = Array.from({ length: 10 * speed.at(-1)[0] }, (_, index) => {
    const [imu, wheel] = [[], []];
    for (let i = 9; i >= 0; i--) {
      const time = index / 10 - i * STEP;
      const rate = valueAt(turn, time - STEP / 2) * DEGREE;
      position = vec3.addScaled(position, velocityAt(time - STEP / 2, yaw + (rate * STEP) / 2), STEP);
      yaw += rate * STEP;
      const [before, after] = [-1, 1].map((side) =>
        velocityAt(time + (side * STEP) / 2, yaw + (side * rate * STEP) / 2),
      );
      const push = vec3.addScaled(vec3.scale(vec3.sub(after, before), 1 / STEP), vec3.cross(world.earthRate, after), 2);
      const sensed = (vector, bias, sigma) =>
        vec3.add(vec3.add(so3.unrotate(so3.exp([0, 0, yaw]), vector), bias), noise.vector(sigma));
      imu.push(time, ...sensed(vec3.add(push, [0, 0, normalGravity(world.origin)]), [0.04, -0.03, 0.05], 0.03));
      imu.push(...sensed(vec3.add(world.earthRate, [0, 0, valueAt(turn, time) * DEGREE]), [1e-3, -1e-3, 1e-3], 1.5e-3));
      const rolling = valueAt(speed, time);
      if (reads && i % 2 === 0) wheel.push(time, reads(rolling && rolling + noise.vector(0.02)[0], time));
    }
    truth.push(position);
    const time = index / 10;
    const place = world.toGeodetic(vec3.add(position, noise.vector(0.01)));
    const solution = makeGnssSolution({ quality: "rtk_fixed", position: place, covariance: mat3.diagonal(2e-4) });
    const measurements = {
      index,
      time: BigInt(index) * 100_000_000n,
      epoch: 0n,
      imu,
      wheel,
      gnss: index % 2 === 0 && time <= lastFix ? [{ time, antenna: 0, solution }] : [],
      status: { silent: [], clocks: [], timing: [], rejected: [], lidarCoverage: null },
      references: [],
      notices: [],
    };
    const step = { ...rig, measurements, motion: null, keyframe: null, mapFix: null, notices: [], voxelSize: 1 };
    return processor.process({ type: "OdometryStep", value: step })[0].value;
  });
  const scored = ({ index, origin, worldFromBody, covariance }) => ({
    error: vec3.distance(
      world.fromGeodetic(new WorldFrame(origin).toGeodetic(worldFromBody.translation)),
      truth[index],
    ),
    sigma: Math.sqrt(covariance[21] + covariance[28] + covariance[35]),
  });
  const solution = solveFinal(rig, poses);
  return { live: poses.map(scored), final: posesOf(solution).map(scored), findings: solution.faults() };
}
