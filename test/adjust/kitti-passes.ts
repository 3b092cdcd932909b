// KITTI drive 0013 as two passes over real geometry: one placed by its OXTS poses, and one by the same poses bent.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { firstNotBefore } from "@fleetpose/evaluation";
import { WorldFrame } from "@fleetpose/geodesy";
import { DEGREE, type Mat3, type Pose, se3, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { ScanLine, SimulatedPass } from "@fleetpose/simulation";

export interface KittiSplit {
  /** Whether the passes take turns point by point, or sweep by sweep. */
  readonly by: "points" | "sweeps";
  /** Only one point in so many is used. */
  readonly every: number;
}

const SWEEP_PERIOD = 0.1036;

/** Seconds of the day. */
function readTimes(drive: string, sensor: string): number[] {
  const stamps = readFileSync(join(drive, sensor, "timestamps.txt"), "utf8").matchAll(/(\d+):(\d+):([\d.]+)/g);
  return Array.from(stamps, ([, hour, minute, second]) => 3600 * Number(hour) + 60 * Number(minute) + Number(second));
}

function readPoses(drive: string): Pose[] {
  const folder = join(drive, "oxts", "data");
  const rows = readdirSync(folder)
    .sort()
    .map((name) => readFileSync(join(folder, name), "utf8").split(" ").map(Number));
  const places = rows.map(([latitude, longitude, height]) => ({
    latitude: latitude * DEGREE,
    longitude: longitude * DEGREE,
    height,
  }));
  const world = new WorldFrame(places[0]);
  return rows.map((row, i) => ({
    rotation: so3.fromRollPitchYaw(row[3], row[4], row[5]),
    translation: world.fromGeodetic(places[i]),
  }));
}

function readMount(drive: string): Pose {
  const text = readFileSync(join(drive, "..", "calib_imu_to_velo.txt"), "utf8");
  const [matrix, shift] = ["R", "T"].map((key) =>
    (text.match(new RegExp(`^${key}: (.*)`, "m"))?.[1] ?? "").split(" ").map(Number),
  );
  return se3.inverse({ rotation: so3.fromMatrix(matrix as unknown as Mat3), translation: vec3.at(shift, 0) });
}

/** A smooth error of 41 cm RMS with periods of 5 to 30 s, 15 cm more in 0.1 s, and a heading that is off by up to 0.8°. */
function bend(seed: number, duration: number): (pose: Pose, time: number) => Pose {
  const chance = (i: number): number => Math.abs(1e4 * Math.sin(12.9898 * seed + 78.233 * i)) % 1;
  const wave = (time: number, i: number): number =>
    [5, 12, 30].reduce(
      (sum, period, k) => sum + Math.sqrt(period) * Math.sin(2 * Math.PI * (time / period + chance(3 * i + k))),
      0,
    );
  const smooth = (time: number): Vec3 => [wave(time, 0), wave(time, 1), wave(time, 2)];
  const size =
    0.41 / Math.hypot(...Array.from({ length: 400 }, (_, i) => vec3.norm(smooth((duration * i) / 400)) / 20));
  const step = vec3.scale(vec3.normalize([chance(20) - 0.5, chance(21) - 0.5, chance(22) - 0.5]), 0.15);
  const stepAt = duration * (0.3 + 0.4 * chance(23));
  return ({ rotation, translation }, time) => ({
    rotation: so3.multiply(so3.exp([0, 0, (0.5 + 0.025 * wave(time, 3)) * DEGREE]), rotation),
    translation: vec3.addScaled(
      vec3.addScaled(translation, smooth(time), size),
      step,
      Math.min(Math.max(10 * (time - stepAt), 0), 1),
    ),
  });
}

/** The two passes share no point. With seed 0 the second is not bent. */
export function kittiPasses(drive: string, seed: number, { by, every }: KittiSplit): SimulatedPass[] {
  const [poses, mount] = [readPoses(drive), readMount(drive)];
  const [poseStamps, sweepStamps] = ["oxts", "velodyne_points"].map((sensor) => readTimes(drive, sensor));
  const [poseTimes, middles] = [poseStamps, sweepStamps].map((stamps) =>
    stamps.map((stamp) => stamp - sweepStamps[0] + SWEEP_PERIOD / 2),
  );
  const duration = middles[middles.length - 1] + SWEEP_PERIOD / 2;
  const truthAt = (time: number): Pose => {
    const before = Math.min(Math.max(firstNotBefore(poseTimes, time) - 1, 0), poses.length - 2);
    return se3.interpolate(
      poses[before],
      poses[before + 1],
      (time - poseTimes[before]) / (poseTimes[before + 1] - poseTimes[before]),
    );
  };
  const bent = bend(seed, duration);
  const folder = join(drive, "velodyne_points", "data");
  return [truthAt, seed === 0 ? truthAt : (time: number): Pose => bent(truthAt(time), time)].map(
    (recordedAt, pass) => ({
      duration,
      isTrue: recordedAt === truthAt,
      stated: undefined,
      truthAt,
      recordedAt,
      *lines(): Generator<ScanLine> {
        for (const [sweep, name] of readdirSync(folder).sort().entries()) {
          if (by === "sweeps" && sweep % 2 !== pass) continue;
          const values = new Float32Array(new Uint8Array(readFileSync(join(folder, name))).buffer);
          const [first, stride] = by === "points" ? [pass * every, 2 * every] : [0, every];
          const count = Math.ceil((values.length / 4 - first) / stride);
          const timeAt = (tick: number): number => middles[sweep] + SWEEP_PERIOD * (tick / 1000 - 0.5);
          const frames = Array.from({ length: 1001 }, (_, tick) => se3.compose(recordedAt(timeAt(tick)), mount));
          const line = { scanner: 0, positions: new Float64Array(3 * count), times: new Float64Array(count) };
          for (let i = 0; i < count; i++) {
            const point = vec3.at(values, 4 * (first + stride * i));
            const tick = Math.round(500 - (500 * Math.atan2(point[1], point[0])) / Math.PI);
            line.positions.set(se3.apply(frames[tick], point), 3 * i);
            line.times[i] = timeAt(tick);
          }
          yield line;
        }
      },
    }),
  );
}
