import { nanoseconds, seconds } from "@fleetpose/geodesy";
import { DEGREE, se3, so3, vec3 } from "@fleetpose/geometry";
import { SweepPlacer, SweepTrack } from "@fleetpose/mapping";
import { type LidarSweep, unpackPositions } from "@fleetpose/messages";
import { measureThickness } from "@fleetpose/registration";
import { simulateDrive } from "@fleetpose/simulation";
import { syncStage } from "@fleetpose/sync";
import { expect, test } from "vitest";
import { SweepTimer } from "../../services/cli/src/mapping/sweep-timer.ts";
import { drive, rms, valuesOf } from "./drives.testing.ts";

function median(values: number[]) {
  return values.sort((a, b) => a - b)[values.length >> 1];
}

test("in a fast turn, the spline puts points where they were, and walls come out thinner than without it", () => {
  const { simulated, live, smoothed, truthAt } = drive("terraces", { gnss: "rtk", duration: 19 });
  const [mount] = simulated.rig.lidar;
  const track = new SweepTrack();
  const timeOf = (instant: bigint) => seconds(instant - simulated.start);
  for (const { index, worldFromBody } of smoothed) track.set(index, timeOf(live[index].time), worldFromBody, 0);
  const rateAt = (frame: number) =>
    10 * so3.angle(so3.between(truthAt(frame - 1, null).rotation, truthAt(frame, null).rotation));
  const turning = live.filter(({ index }) => index > 0 && rateAt(index) > 25 * DEGREE);
  const sweeps = valuesOf([...simulated.records()], "LidarSweep");
  const placer = new SweepPlacer({ ...mount, minRange: 0 }, track, 1);
  const misses: number[] = [];
  const clouds = turning.map(({ index, time, origin }) => {
    const sweep = sweeps.find((one) => Math.abs(seconds(time - one.time) - one.duration) < 0.01) as LidarSweep;
    const [raw, placed] = [unpackPositions(sweep.points), placer.place(sweep, timeOf(time))];
    if (!placed) throw new Error("The track does not reach the sweep.");
    const worldFromTruth = se3.compose(truthAt(index, origin), se3.inverse(truthAt(index, null)));
    for (let i = 0; i < sweep.points.count; i += 97) {
      const { worldFromBody } = simulated.truthAt(
        sweep.time + nanoseconds((sweep.duration * placed.phases[i]) / 65_535),
      );
      const truth = se3.apply(
        se3.compose(worldFromTruth, se3.compose(worldFromBody, mount.bodyFromLidar)),
        vec3.at(raw, 3 * i),
      );
      misses.push(vec3.distance(vec3.add(placed.centre, vec3.at(placed.offsets, 3 * i)), truth));
    }
    return {
      bySpline: { positions: placed.offsets, frameFromBody: { ...se3.IDENTITY, translation: placed.centre } },
      byNone: { positions: raw, frameFromBody: se3.compose(smoothed[index].worldFromBody, mount.bodyFromLidar) },
    };
  });
  const [bySpline, byNone] = (["bySpline", "byNone"] as const).map((way) =>
    median(
      measureThickness(
        clouds.map((one) => one[way]),
        1,
      ).walls,
    ),
  );
  expect(turning.length).toBeGreaterThan(10);
  expect(rms(misses)).toBeLessThan(0.04);
  expect(bySpline).toBeLessThan(0.025);
  expect(bySpline).toBeLessThan(byNone / 2);
});

test("keyframes lie where the LiDAR was, even if the rig has its clock and its rotation wrong", () => {
  const faults = ["clock-offset:sensor=lidar,seconds=0.04", "wrong-lidar-rotation:pitch=1,yaw=-2"];
  const { simulated, live, frames, map, truthAt } = drive("terraces", {
    gnss: "rtk",
    duration: 22,
    columns: 450,
    faults,
  });
  const worldFromTruth = se3.compose(truthAt(0, map.origin), se3.inverse(truthAt(0, null)));
  const far = [30, 0, 0] as const;
  const misses = frames.map((frame, i) => {
    const { time } = live[frame];
    const { worldFromBody } = simulated.truthAt(time + nanoseconds(simulated.clockCorrectionAt("lidar", time)));
    const truth = se3.apply(
      worldFromTruth,
      se3.apply(worldFromBody, se3.apply(simulated.trueRig.lidar[0].bodyFromLidar, far)),
    );
    return vec3.distance(se3.apply(map.poses[i], se3.apply(simulated.rig.lidar[0].bodyFromLidar, far)), truth);
  });
  // Uncorrected, a point 30 m ahead would be 1.2 m off.
  expect(rms(misses)).toBeLessThan(0.08);
});

test.each([
  ["a clock from power-on", ["power-on:sensor=lidar"]],
  ["a pulse each second", ["pps:sensor=lidar,restart=true"]],
  ["a trigger, with lost sweeps", ["trigger:sensor=lidar", "drop:sensor=lidar,share=0.2"]],
])("whole sweeps get the times of their frames with %s", (_, faults) => {
  const { rig, records } = simulateDrive("terraces", { duration: 6, columns: 32, faults });
  const [timer, sync, all] = [new SweepTimer(rig, rig.lidar[0]), syncStage.create(), [...records()]];
  const timed = all.flatMap((record) => timer.add(record));
  const frames = valuesOf(
    all.flatMap((record) => sync.process(record)),
    "Frame",
  ).filter(({ sweep }) => sweep);
  expect(timed.map(({ sweep }) => sweep.sequence)).toEqual(valuesOf(all, "LidarSweep").map(({ sequence }) => sequence));
  expect(timed.map(({ end }) => end)).toEqual(frames.map(({ measurements }) => measurements.time));
});

test("a second LiDAR's sweeps keep their own times, which are not the frames'", () => {
  const { rig, records } = simulateDrive("terraces", { duration: 2, columns: 32, faults: ["second-lidar"] });
  const timer = new SweepTimer(rig, rig.lidar[1]);
  const timed = [...records()].flatMap((record) => timer.add(record));
  expect(timed.length).toBe(19);
  for (const { sweep, end } of timed)
    expect([sweep.sensor, seconds(end - sweep.time)]).toEqual(["lidar2", expect.closeTo(0.1, 6)]);
});
