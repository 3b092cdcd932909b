import { DEGREE, se3, so3, vec3 } from "@fleetpose/geometry";
import { expect, test } from "vitest";
import { driveWithOnly, largest, localPoints, rms, sceneOf, valuesOf, worldPoints } from "../drive.testing.ts";
import { simulateDrive } from "../simulate-drive.ts";

/** The last sweep of each LiDAR. The earlier ones are silenced, and so never cast. */
function lastSweeps(name: "tunnel" | "industrial", duration: number, columns: number, faults: string[] = []) {
  const sensors = faults.includes("second-lidar") ? ["lidar", "lidar2"] : ["lidar"];
  const silences = sensors.map((sensor) => `silence:sensor=${sensor},to=${duration - 0.19}`);
  const drive = driveWithOnly("lidar", name, { duration, columns, faults: [...faults, ...silences] });
  return { drive, sweeps: valuesOf(drive, "LidarSweep") };
}

test("placed by the rig at their own times, both LiDARs' points lie on the tunnel's wall and floor", () => {
  const world = sceneOf("tunnel").buildWorld?.();
  const wall = world?.fixed.find(({ halfSize }) => halfSize[2] > 299);
  if (!wall || !world?.ground) throw new Error("no tube");
  const { height } = world.ground;
  const { drive, sweeps } = lastSweeps("tunnel", 45, 200, ["second-lidar"]);
  expect(sweeps.map(({ sensor }) => sensor)).toEqual(["lidar2", "lidar"]);
  for (const sweep of sweeps) {
    const gaps = worldPoints(drive, sweep).map((point) => {
      const [x, y] = se3.apply(se3.inverse(wall.pose), point);
      return Math.min(Math.abs(Math.hypot(x, y) - 5.5), Math.abs(point[2] - height(point[0], point[1])));
    });
    expect(gaps.length).toBeGreaterThan(3000);
    expect(largest(gaps)).toBeLessThan(0.09);
    expect(rms(gaps)).toBeLessThan(0.02);
  }
});

test("a standing LiDAR has 16 beams, 1800 columns and 2 cm of noise", () => {
  const [first, second] = valuesOf(driveWithOnly("lidar", "harbour", { duration: 0.2 }), "LidarSweep").map((sweep) =>
    localPoints(sweep).filter((point) => point[2] / vec3.norm(point) < Math.sin(-14 * DEGREE)),
  );
  expect(first).toHaveLength(1800);
  expect(rms(first.map((point, i) => vec3.norm(point) - vec3.norm(second[i]))) / Math.SQRT2).toSatisfy(
    (sigma) => Math.abs(sigma - 0.02) < 0.001,
  );
  const points = localPoints(lastSweeps("tunnel", 45, 20).sweeps[0]);
  expect(new Set(points.map((point) => Math.round(Math.asin(point[2] / vec3.norm(point)) / DEGREE))).size).toBe(16);
});

test("the truck fills a third of the sweep and keeps pace", () => {
  for (const time of [15, 40]) {
    const points = localPoints(lastSweeps("industrial", time, 100).sweeps[0]);
    expect(points.filter(([x, y, z]) => Math.abs(x) < 9 && y < -1.5 && y > -4 && z > -1.5).length).toBeGreaterThan(
      1600 / 3,
    );
  }
});

test("a cover hides the front half, and later everything", () => {
  const faults = ["cover:from=0.1", "cover:share=1,from=0.2"];
  const sweeps = valuesOf(driveWithOnly("lidar", "loop", { duration: 0.3, columns: 100, faults }), "LidarSweep");
  const [open, half, none] = sweeps.map(localPoints);
  expect(open.filter(([x]) => x > 1).length).toBeGreaterThan(400);
  expect(half.filter(([x]) => x > 0.01)).toEqual([]);
  expect(half.length).toBeGreaterThan(400);
  expect(none).toEqual([]);
});

test("the vehicle's own body is seen only when asked for", () => {
  const nearby = (faults: string[]) =>
    localPoints(lastSweeps("tunnel", 5, 200, faults).sweeps[0]).filter((point) => vec3.norm(point) < 2.8).length;
  expect(nearby([])).toBe(0);
  expect(nearby(["self-returns"])).toBeGreaterThan(100);
});

test("a wrong mount changes the rig and not the data", () => {
  const options = { duration: 1, columns: 16, drive: "same" };
  const right = simulateDrive("loop", options);
  const wrong = simulateDrive("loop", { ...options, faults: ["wrong-lever-arm:x=0.5", "wrong-lidar-rotation:yaw=2"] });
  expect(wrong.rig.gnss[0].leverArm).toEqual(vec3.add(right.rig.gnss[0].leverArm, [0.5, 0, 0]));
  const [stated, actual] = [wrong, right].map(({ rig }) => rig.lidar[0].bodyFromLidar.rotation);
  expect(so3.log(so3.multiply(stated, so3.inverse(actual)))[2]).toBeCloseTo(2 * DEGREE, 9);
  expect(wrong.trueRig).toEqual(right.rig);
  expect([...wrong.records()].slice(1)).toEqual([...right.records()].slice(1));
});
