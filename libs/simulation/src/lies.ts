// Sensors that lie. Each fault changes records that are otherwise finished, so it can spoil a real drive's too.
import { seconds } from "@fleetpose/geodesy";
import { DEGREE, mat3, type Pose, se3, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import {
  type GnssSolution,
  type ImuSample,
  LAST_PHASE,
  type LidarSweep,
  type PointBlock,
  packPoints,
  pointColumns,
  type SensorMessage,
  unpackPositions,
} from "@fleetpose/messages";
import type { Fault, FaultOf } from "./faults.ts";

/** What a float solution is off by at the most, and what it claims, in metres. */
const FLOAT = { north: 0.25, up: 0.4, sigma: 0.03 };
const METRES_PER_RADIAN = 6.37e6;

export interface Stage {
  /** Unix UTC nanoseconds from which the faults' times count. */
  readonly start: bigint;
  /** Only a simulated drive has it. */
  worldFromLidar?(instant: bigint): Pose;
}

function changeAxes(vector: Vec3, fault: FaultOf<"imu-axis" | "imu-swap" | "imu-offset">): Vec3 {
  const result: [number, number, number] = [...vector];
  const [a, b] = [...fault.axis].map((name) => "xyz".indexOf(name));
  if (fault.kind === "imu-swap") [result[a], result[b]] = [vector[b], vector[a]];
  else if (fault.kind === "imu-offset") result[a] += fault.by;
  else for (const axis of fault.axis === "all" ? [0, 1, 2] : [a]) result[axis] *= fault.factor;
  return result;
}

function spoilSample(sample: ImuSample, fault: Fault): ImuSample {
  if (fault.kind !== "imu-axis" && fault.kind !== "imu-swap" && fault.kind !== "imu-offset") return sample;
  return {
    ...sample,
    accel: fault.part === "gyro" ? sample.accel : changeAxes(sample.accel, fault),
    gyro: fault.part === "accel" ? sample.gyro : changeAxes(sample.gyro, fault),
  };
}

function spoilSpeed(speed: number, fault: Fault): number {
  if (fault.kind === "wheel-scale") return speed * fault.factor;
  if (fault.kind === "wheel-unsigned") return Math.abs(speed);
  return fault.kind === "wheel-dead-band" && Math.abs(speed) < fault.speed ? 0 : speed;
}

function spoilSolution(solution: GnssSolution, fault: Fault, time: number): GnssSolution {
  const { position, velocity, baseline } = solution;
  if (fault.kind === "velocity-ned" && velocity) {
    const [east, north, up] = velocity.value;
    return { ...solution, velocity: { ...velocity, value: [north, east, -up] } };
  }
  if (fault.kind === "velocity-bias" && velocity)
    return {
      ...solution,
      velocity: { ...velocity, value: vec3.add(velocity.value, [fault.east, fault.north, fault.up]) },
    };
  if (fault.kind === "baseline-turn" && baseline)
    return {
      ...solution,
      baseline: { ...baseline, value: so3.rotate(so3.exp([0, 0, fault.degrees * DEGREE]), baseline.value) },
    };
  if (fault.kind !== "float-flaps" || !position || Math.floor(time / fault.seconds) % 2 === 0) return solution;
  const latitude = position.latitude + (FLOAT.north * Math.sin(time / 9)) / METRES_PER_RADIAN;
  return {
    ...solution,
    quality: "rtk_float",
    position: { ...position, latitude, height: position.height + FLOAT.up },
    covariance: mat3.scale(mat3.diagonal(1, 1, 4), FLOAT.sigma ** 2),
  };
}

function movePoints(points: PointBlock, move: (point: Vec3, phase: number) => Vec3): PointBlock {
  const positions = unpackPositions(points).slice();
  const stored = pointColumns(points).phases;
  const phases = stored && Float32Array.from(stored, (phase) => phase / LAST_PHASE);
  for (let i = 0; i < points.count; i++) positions.set(move(vec3.at(positions, 3 * i), phases?.[i] ?? 1), 3 * i);
  return packPoints({ count: points.count, positions, ...(phases && { phases }) });
}

function spoilSweep(sweep: LidarSweep, fault: Fault, { worldFromLidar }: Stage): LidarSweep {
  const moved = (move: Parameters<typeof movePoints>[1]): LidarSweep => ({
    ...sweep,
    points: movePoints(sweep.points, move),
  });
  if (fault.kind === "lidar-turn") {
    const turn = so3.exp([0, 0, fault.degrees * DEGREE]);
    return moved((point) => so3.rotate(turn, point));
  }
  if (fault.kind === "lidar-mirror") return moved(([x, y, z]) => [x, -y, z]);
  if (fault.kind !== "lidar-in-world" || !worldFromLidar) return sweep;
  const [first, last] = [0, sweep.duration ?? 0].map((after) =>
    worldFromLidar(sweep.time + BigInt(Math.round(after * 1e9))),
  );
  return moved((point, phase) => se3.apply(se3.interpolate(first, last, phase), point));
}

/** Gives a function that spoils one drive's records, which must come in their order. */
export function liar(fault: Fault, stage: Stage): (message: SensorMessage) => SensorMessage {
  const held: { sample?: ImuSample; speed?: number; solution?: GnssSolution; points?: PointBlock } = {};
  const isDuring = (instant: bigint): boolean =>
    "from" in fault &&
    (fault.from === 0 || seconds(instant - stage.start) >= fault.from) &&
    seconds(instant - stage.start) < fault.to;
  const hold = <Key extends keyof typeof held>(
    key: Key,
    value: Required<typeof held>[Key],
  ): Required<typeof held>[Key] => {
    held[key] ??= value;
    return held[key] as Required<typeof held>[Key];
  };
  return (message) => {
    const { type, value } = message;
    const isFrozen = fault.kind === "freeze" && "sensor" in value && value.sensor === fault.sensor;
    if (type === "ImuBatch") {
      const spoil = (sample: ImuSample): ImuSample => {
        if (!isFrozen) return spoilSample(sample, fault);
        const { accel, gyro } = hold("sample", sample);
        return { ...sample, accel, gyro };
      };
      return {
        type,
        value: { ...value, samples: value.samples.map((one) => (isDuring(one.time) ? spoil(one) : one)) },
      };
    }
    if (type === "WheelBatch") {
      const spoil = (speed: number): number => (isFrozen ? hold("speed", speed) : spoilSpeed(speed, fault));
      const samples = value.samples.map((one) => (isDuring(one.time) ? { ...one, speed: spoil(one.speed) } : one));
      return { type, value: { ...value, samples } };
    }
    if (type === "GnssEpoch" && isDuring(value.time)) {
      const time = seconds(value.time - stage.start);
      const solution = isFrozen ? hold("solution", value.solution) : spoilSolution(value.solution, fault, time);
      return { type, value: { ...value, solution } };
    }
    if (type !== "LidarSweep" || !isDuring(value.time)) return message;
    return {
      type,
      value: isFrozen ? { ...value, points: hold("points", value.points) } : spoilSweep(value, fault, stage),
    };
  };
}

/** The records with all of the faults that are lies. */
export function* withLies(
  records: Iterable<SensorMessage>,
  faults: readonly Fault[],
  stage: Stage,
): Generator<SensorMessage> {
  const liars = faults.filter(({ kind }) => Object.hasOwn(LIARS, kind)).map((fault) => liar(fault, stage));
  for (const record of records) yield liars.reduce((message, lie) => lie(message), record);
}

/** The sensor that each kind of lie needs, where the fault does not name one. */
export const LIARS: Readonly<Partial<Record<Fault["kind"], string | null>>> = {
  freeze: null,
  "imu-axis": "imu",
  "imu-swap": "imu",
  "imu-offset": "imu",
  "velocity-ned": "gnss",
  "velocity-bias": "gnss",
  "float-flaps": "gnss",
  "baseline-turn": "gnss2",
  "wheel-scale": "wheel",
  "wheel-unsigned": "wheel",
  "wheel-dead-band": "wheel",
  "lidar-turn": "lidar",
  "lidar-mirror": "lidar",
  "lidar-in-world": "lidar",
};
