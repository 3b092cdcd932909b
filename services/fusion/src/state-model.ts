// What is estimated beyond attitude, position and velocity, and what is assumed of it beforehand. A rig gets only the
// blocks that its sensors need.
import { type ClockTerm, type ImuBlocks, MOTION_SIZE, type RandomWalkFactor } from "@fleetpose/estimation";
import { DEGREE } from "@fleetpose/geometry";
import type { Rig } from "@fleetpose/messages";

interface Entry {
  /** Before any data. */
  readonly sigma: number;
  /** Sigma of its change in a second. */
  readonly walk: number;
  /** The step after which its factors are linearised again. */
  readonly tolerance: number;
}

/** Seconds over which a receiver's slow error forgets itself. */
const GNSS_BIAS_TIME = 90;
/** Seconds. When the estimate has to go over to the fixes, a step of the IMU's clock may be why. */
const CLOCK_STEP_SIGMA = 0.05;
/** Seconds by which a lag that odometry has just found may be off. */
export const FOUND_LAG_SIGMA = 0.02;

function entries(count: number, sigma: number, walk: number, tolerance: number): Entry[] {
  return Array(count).fill({ sigma, walk, tolerance });
}

/** Offset in seconds, then drift. */

const CLOCK = [...entries(1, 0.1, 2e-5, 0.005), ...entries(1, 4e-4, 1e-7, Infinity)];

const BLOCKS = {
  gyroBias: entries(3, 0.5 * DEGREE, 3e-5, 0.01),
  accelBias: entries(3, 0.15, 1e-3, Infinity),
  gyroScale: entries(3, 0.005, 1e-5, Infinity),
  imuClock: CLOCK,
  lidarClock: CLOCK,
  lidarMount: entries(3, 3 * DEGREE, 3e-6, 0.005),
  // New at each sweep, with sigmas that are learnt.
  sweepError: [...entries(3, 1e-3, 0, Infinity), ...entries(3, 0.01, 0, Infinity)],
  // At speed each surface is seen few times, and steps come out short: by this share for each square metre of their length.
  shortfall: entries(1, 1e-4, 3e-6, Infinity),
  // In units of its own sigma.
  gnssBias: entries(3, 1, Math.sqrt(2 / GNSS_BIAS_TIME), Infinity),
  leverArm: entries(3, 0.3, 3e-5, 0.05),
  // Many receivers give the mean velocity since their last epoch.
  velocityLag: entries(1, 0.1, 1e-4, 0.02),
  // Slopes of the forward axis, then metres ahead of the fixed axle.
  forwardAxis: [...entries(2, 0.2, 1e-4, 0.02), ...entries(1, 1.5, 1e-3, Infinity)],
  // Scale error, then metres to the right of the body.
  wheel: [...entries(1, 0.03, 2e-5, Infinity), ...entries(1, 0.5, 1e-3, Infinity)],
};

export type BlockName = keyof typeof BLOCKS;

/** Radians, metres and m/s. */
const MOTION_TOLERANCES = [0.004, 0.1, 0.05].flatMap((tolerance) => [tolerance, tolerance, tolerance]);

export interface StateModel {
  readonly size: number;
  /** Where each of the rig's blocks starts. */
  readonly at: Partial<Record<BlockName, number>>;
  readonly slow: readonly Entry[];
  readonly tolerances: Float64Array;
  readonly imu: ImuBlocks | null;
  /** States are on the IMU's clock, or without one on the LiDAR's. These take a time on the drive's clock there. */
  readonly fromDriveClock: readonly ClockTerm[];
  readonly fromLidarClock: readonly ClockTerm[];
}

function blocksOf(rig: Rig): Record<BlockName, boolean> {
  const [imu, gnss, lidar] = [rig.imu !== null, rig.gnss.length > 0, rig.lidar.length > 0];
  return {
    gyroBias: imu,
    accelBias: imu,
    gyroScale: imu,
    imuClock: rig.estimateClocks && imu && (gnss || lidar),
    // The drive's clock is the GNSS's, or without one the LiDAR's.
    lidarClock: rig.estimateClocks && lidar && gnss,
    lidarMount: lidar && imu,
    sweepError: lidar && imu,
    shortfall: lidar && gnss,
    gnssBias: gnss,
    leverArm: gnss && (imu || lidar),
    velocityLag: gnss && imu,
    forwardAxis: rig.platform === "wheeled" || rig.wheel !== null || !(imu || lidar),
    wheel: rig.wheel !== null,
  };
}

export function clockTerm(index: number | undefined, sign: number): ClockTerm[] {
  return index === undefined ? [] : [[index, sign]];
}

export function stateModelOf(rig: Rig): StateModel {
  const needed = blocksOf(rig);
  const at: StateModel["at"] = {};
  const slow: Entry[] = [];
  for (const name of Object.keys(BLOCKS) as BlockName[]) {
    if (!needed[name]) continue;
    at[name] = MOTION_SIZE + slow.length;
    slow.push(...BLOCKS[name]);
  }
  const fromDriveClock = clockTerm(rig.imu ? at.imuClock : at.lidarClock, -1);
  return {
    size: MOTION_SIZE + slow.length,
    at,
    slow,
    tolerances: Float64Array.from([...MOTION_TOLERANCES, ...slow.map(({ tolerance }) => tolerance)]),
    imu: rig.imu && (at as ImuBlocks),
    fromDriveClock,
    fromLidarClock: rig.imu ? [...clockTerm(at.lidarClock, 1), ...fromDriveClock] : [],
  };
}

export function priorSigmasOf(name: BlockName): number[] {
  return BLOCKS[name].map(({ sigma }) => sigma);
}

/** `jumps` lets the receiver's slow error, in its sigmas, and the IMU's clock change at once by about that much. */
export function randomWalkOver(
  { at, slow }: StateModel,
  duration: number,
  jumps: { readonly gnssBias: number; readonly clock: number; readonly drift: number; readonly position: number },
  sweepVariances: readonly number[],
): RandomWalkFactor {
  const persistence = slow.map(() => 1);
  const sigmas = slow.map(({ walk }) => walk * Math.sqrt(duration));
  if (at.gnssBias !== undefined) {
    const first = at.gnssBias - MOTION_SIZE;
    const share = Math.exp(-duration / GNSS_BIAS_TIME);
    persistence.fill(share, first, first + 3);
    sigmas.fill(Math.sqrt(1 - share * share + jumps.gnssBias ** 2), first, first + 3);
  }
  if (at.sweepError !== undefined) {
    const first = at.sweepError - MOTION_SIZE;
    persistence.fill(0, first, first + 6);
    sigmas.splice(first, 6, ...sweepVariances.map(Math.sqrt));
  }
  const clockJump = Math.min(Math.abs(jumps.clock), FOUND_LAG_SIGMA) + (jumps.position > 0 ? CLOCK_STEP_SIGMA : 0);
  if (at.imuClock !== undefined && clockJump > 0) {
    // Until a step is noticed, it is taken for drift.
    sigmas.splice(at.imuClock - MOTION_SIZE, 2, clockJump, CLOCK[1].sigma);
  }
  const integrators = [at.imuClock, at.lidarClock].filter((index) => index !== undefined);
  const steps: [number, number][] =
    at.imuClock === undefined || jumps.clock === 0
      ? []
      : [
          [at.imuClock, jumps.clock],
          [at.imuClock + 1, jumps.drift],
        ];
  return { kind: "random-walk", duration, persistence, sigmas, integrators, steps };
}
