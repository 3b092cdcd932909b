// Makes the hand-over that a snapshot of version 1 lacks.
import { dense, type Mat3, mat3, vec3 } from "@fleetpose/geometry";
import type { BodyEstimate, NamedValues, Rig } from "@fleetpose/messages";
import { endedHandOver, type StageHandOver } from "@fleetpose/stream";
import { closingLinks } from "./closing-links.ts";
import { afterShift, movingOf, SAMPLE_SIZE, stepBetween } from "./motion.ts";
import { shiftTo } from "./shifts.ts";
import { type Conditional, columnsOf, solveWindow } from "./solve-window.ts";
import { type FusionState, type Layout, layoutOf, POSITION, type Segment, type State } from "./state.ts";

/** The share of a fix's stated variance that version 1 took for a slow error, but for RTK fixes. */
const SLOW_SHARE = 0.7;
/** Metres: the slow error's size before any fix has stated one, when nothing rests on it yet. */
const UNSTATED_SIGMA = 1;
/** Seconds. */
const IMU_HISTORY = 1;
/** What a noise level of 1 stands for: radians, metres, m/s, and a factor on a match's variance. */
const NOMINAL = { sweepTurn: 0.01 / 15, sweepMove: 0.01, speed: 0.1, matchScale: 4 };

/** Version 1 kept the receiver's slow error in units of its sigma. This takes those to metres. */
function metresFromSigmas({ window, gnss }: Segment): Mat3 {
  const fix = window.nodes.flatMap(({ factors }) => factors).findLast((factor) => factor.kind === "gnss-position");
  if (fix) return fix.bias.scale;
  const [stated] = gnss.biasCovariances;
  if (!stated) return mat3.diagonal(UNSTATED_SIGMA);
  return dense.getBlock(dense.cholesky(mat3.scale(stated, SLOW_SHARE), 3), 3, 0, 0);
}

function noiseOf(rig: Rig, segment: Segment): NamedValues[] {
  const { gnss, lidar, map, vehicle } = segment;
  const ofSensor = (mount: { name: string } | null, noise: Record<string, readonly number[]>): NamedValues[] =>
    Object.entries(noise).flatMap(([name, values]) => (mount ? [{ name, sensor: mount.name, values }] : []));
  const sweeps = lidar.variances.map((variance, i) => [
    `sweep-${i < 3 ? "turn" : "move"}-${"xyz"[i % 3]}`,
    [variance / (i < 3 ? NOMINAL.sweepTurn : NOMINAL.sweepMove) ** 2],
  ]);
  return [
    ...ofSensor(rig.gnss[0], {
      gnssBiasCovariance: mat3.sandwich(metresFromSigmas(segment), mat3.IDENTITY),
      statedSigma: [gnss.sigma],
      "fixed-white": [gnss.positionScale],
      "other-white": [gnss.positionScale],
      velocity: [gnss.velocityScale],
    }),
    ...ofSensor(rig.lidar[0], { ...Object.fromEntries(sweeps), match: [map.scale / NOMINAL.matchScale] }),
    ...ofSensor(rig.wheel, { wheel: [vehicle.wheelVariance / NOMINAL.speed ** 2] }),
    ...["slip-left", "slip-up"].map((name, i) => ({
      name,
      sensor: null,
      values: [vehicle.slipVariance[i] / NOMINAL.speed ** 2],
    })),
  ];
}

/** The newest state at the last frame, which may follow it, and in physical units. */
function atLastFrame(segment: Segment, layout: Layout, newest: Conditional, time: number): [State, number[]] {
  const size = newest.mean.values.length;
  const instant = { time, clocks: [], offset: 0 };
  const shift = shiftTo(segment, layout, segment.frames.length - 1, newest.mean, instant);
  const [{ gnssBias }, toMetres] = [layout.at, metresFromSigmas(segment)];
  const convert = (state: State): State => {
    const { rotation, translation, velocity } = afterShift(state, shift);
    const values = state.values.slice();
    values.set([...translation, ...velocity], POSITION);
    if (gnssBias !== undefined) values.set(mat3.apply(toMetres, vec3.at(values, gnssBias)), gnssBias);
    return { rotation, values };
  };
  const mean = convert(newest.mean);
  const columns = Float64Array.from(columnsOf((state) => stepBetween(mean, convert(state)), newest.mean).flat());
  const covariance = dense.inverseFromCholesky(dense.transpose(newest.root, size, size), size);
  return [mean, [...dense.sandwich(dense.transpose(columns, size, size), covariance, size, size)]];
}

function estimateOf(rig: Rig, segment: Segment, newest: Conditional, odometryImuLag: number): BodyEstimate {
  const { frames, samples, map } = segment;
  const layout = layoutOf(rig);
  const { index, followers, time: stateTime } = frames[frames.length - 1];
  const time = followers.at(-1) ?? stateTime;
  const [mean, covariance] = atLastFrame(segment, layout, newest, time);
  const { rotation, translation, velocity } = movingOf(mean);
  return {
    index: index + followers.length,
    time,
    origin: segment.origin,
    headingKnown: segment.footing === "aligned",
    headingFromCourse: segment.byCourse,
    levelled: segment.levelled,
    inMapFrame: map.isEntered,
    worldFromBody: { rotation, translation },
    velocity,
    states: layout.blocks.map(({ name, sensor, first, length }) => ({
      name,
      sensor,
      values: [...mean.values.subarray(first, first + length)],
    })),
    covariance,
    noise: noiseOf(rig, segment),
    vehicleFromBody: segment.vehicle.vehicleFromBody,
    mapSigma: map.sigma,
    lastMatchTime: map.lastAccepted,
    imu: samples.filter((_, i) => samples[i - (i % SAMPLE_SIZE)] >= time - IMU_HISTORY),
    odometryImuLag,
    forwardAssumed: false,
    odometry: null,
  };
}

export function fromVersion1(state: FusionState): StageHandOver<"FusionHandOver"> {
  const { drive, backlog = { withdrawn: 0, links: [] } } = state;
  if (state.finished) return endedHandOver();
  const links = [...backlog.links];
  let estimate: BodyEstimate | null = null;
  if (drive?.localizer.segment) {
    const { rig, localizer } = drive;
    const { segment } = drive.localizer;
    const states = solveWindow(segment.window);
    estimate = estimateOf(rig, segment, states[states.length - 1], localizer.imuLag);
    links.push(...closingLinks(rig, layoutOf(rig), segment, states));
  }
  const value = {
    rig: drive?.rig ?? null,
    estimate,
    lastFixTime: state.lastFix,
    rejectedFixes: state.rejectedFixes,
    recovering: state.wasRecovering,
    noticesGiven: state.told,
    withdrawnLinks: backlog.withdrawn,
    links,
    faults: [],
    faultCount: 0,
  };
  return { type: "FusionHandOver", value };
}
