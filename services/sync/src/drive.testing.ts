import { nanoseconds, seconds } from "@fleetpose/geodesy";
import {
  makeGnssMount,
  makeGnssSolution,
  makeImuMount,
  makeLidarMount,
  makeRig,
  packPoints,
} from "@fleetpose/messages";
import { syncStage } from "./index.ts";

const ID = { vehicle: "van", drive: "d1" };
export const EPOCH = 1_750_000_000_000_000_000n;
export const at = (time) => EPOCH + nanoseconds(time);
export const since = (time) => seconds(time - EPOCH);
export const range = (count, make) => Array.from({ length: count }, (_, i) => make(i));

export function rig(fields = {}) {
  return {
    type: "Rig",
    value: makeRig({
      ...ID,
      time: EPOCH,
      imu: makeImuMount(),
      gnss: [makeGnssMount()],
      lidar: [makeLidarMount()],
      ...fields,
    }),
  };
}

/** Batches of ten samples. Each sample's first number is its place in the list, and a stamp may be [time, arrival]. */
export function imu(stamps) {
  const samples = stamps.map((stamp, i) => ({
    time: at(stamp[0] ?? stamp),
    arrival: stamp[1] === undefined ? null : at(stamp[1]),
    accel: [i / 1000, 0, 9.8],
    gyro: [0, 0, 0],
  }));
  return range(Math.ceil(samples.length / 10), (sequence) => ({
    type: "ImuBatch",
    value: { ...ID, sensor: "imu", sequence, samples: samples.slice(10 * sequence, 10 * sequence + 10) },
  }));
}

export function fixes(times, solution = {}) {
  return times.map((time, sequence) => ({
    type: "GnssEpoch",
    value: {
      ...ID,
      sensor: "gnss",
      sequence,
      time: at(time),
      arrival: null,
      solution: makeGnssSolution({
        position: { latitude: 0.8 + 1e-7 * sequence, longitude: 0.2, height: 0 },
        ...solution,
      }),
    },
  }));
}

/** Sweeps of 0.1 s with one point, whose x in metres is 10 + a tenth of the sweep's `label`. */
export function sweeps(starts, labels = starts.map((_, i) => i)) {
  return starts.map((start, sequence) => ({
    type: "LidarSweep",
    value: {
      ...ID,
      sensor: "lidar",
      sequence,
      time: at(start),
      arrival: null,
      duration: 0.1,
      points: packPoints({ count: 1, positions: Float32Array.of(10 + labels[sequence] / 10, 0, 0), phases: [1] }),
    },
  }));
}

export function pulses(sensor, times) {
  return times.map((time, sequence) => ({
    type: "Pulse",
    value: { ...ID, sensor: `${sensor}.pulse`, sequence, time: at(time) },
  }));
}

export function end(...streams) {
  const counts = streams
    .filter((stream) => stream.length > 0)
    .map((stream) => ({ sensor: stream[0].value.sensor, count: stream.length }));
  return { type: "DriveEnd", value: { ...ID, time: EPOCH, streams: counts, notices: [], rejected: [] } };
}

/** Merges streams of the same length in time, each in its own order. `lead` says how far a stream is ahead, as a share. */
export function interleave(streams, lead = () => 0) {
  const placed = streams.flatMap((stream, s) =>
    stream.map((record, i) => ({ record, place: (i + 0.5) / stream.length - lead(s) })),
  );
  return placed.sort((a, b) => a.place - b.place).map(({ record }) => record);
}

export function runSync(messages) {
  const processor = syncStage.create();
  const outputs = messages.flatMap((message) => processor.process(message));
  const of = (type) => outputs.filter((output) => output.type === type).map(({ value }) => value);
  const frames = of("Frame");
  const [summary] = of("DriveSummary");
  const imuRows = frames.flatMap(({ measurements: m }) =>
    range(m.imu.length / 7, (i) => ({ time: m.imu[7 * i], place: Math.round(m.imu[7 * i + 1] * 1000) })),
  );
  const notices = [...frames.flatMap(({ measurements }) => measurements.notices), ...(summary?.notices ?? [])];
  return { outputs, frames, summary, imuRows, notices, rejections: of("Rejection"), processor };
}

export function syncDrive(start, ...streams) {
  return runSync([start, ...interleave(streams), end(...streams)]);
}
