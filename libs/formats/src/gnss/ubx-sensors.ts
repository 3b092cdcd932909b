// The IMU and the wheels in a u-blox log's ESF messages. They count milliseconds from power-on, so each reading is given
// the time of the next navigation epoch as its arrival, by which sync aligns that clock.
import { FleetposeError } from "@fleetpose/errors";
import { DEGREE, type Vec3, vec3 } from "@fleetpose/geometry";
import type { ImuSample, WheelSample } from "@fleetpose/messages";
import { type GnssReading, mapStream, type Stamped, type Stream, take } from "../drive/stream.ts";
import { type Findings, QUIET } from "../io/findings.ts";
import { readPieces } from "../io/input-file.ts";
import { MILLISECOND } from "./epoch-part.ts";
import { receiverFrames } from "./receiver-frames.ts";
import { decodeUbx } from "./ubx.ts";
import { openHighRateImu } from "./ubx-high-rate.ts";

const [ESF_MEAS, ESF_RAW] = [0x1002, 0x1003];
/** Data types: x, y and z. */
const [ACCEL, GYRO] = [
  [16, 17, 18],
  [14, 13, 5],
];
const [REAR_LEFT, REAR_RIGHT, SINGLE_TICK, SPEED] = [8, 9, 10, 11];
const [ACCEL_UNIT, GYRO_UNIT, SPEED_UNIT] = [2 ** -10, 2 ** -12 * DEGREE, 1e-3];
/** The top bit of a tick count's 24 says that the wheel turns backwards. */
const BACKWARDS = 1 << 23;
/** Nanoseconds in a unit of ESF-RAW's own 24-bit stamps, which only space the samples of one message. */
const RAW_TICK = 39_062.5;
/** Within this, the two halves of a sample are stamped. */
const ONE_SAMPLE = 50n * MILLISECOND;
/** Readings that wait for the next epoch: a minute's worth. */
const MOST_WAITING = 6000;
/** Metres of driving from which a tick's length is taken, and the m/s below which the fixes' speed is mostly noise. */
const [LEAST_WAY, LEAST_SPEED] = [50, 2];

/** The values of one instant, by data type: 24 bits each, with their sign. */
interface Measured {
  readonly time: bigint;
  readonly values: Map<number, number>;
}

function addValue({ values }: Measured, word: number): void {
  values.set((word >>> 24) & 0x3f, (word << 8) >> 8);
}

export function measuredIn(id: number, payload: Buffer): Measured[] {
  if ((id !== ESF_MEAS && id !== ESF_RAW) || payload.length < 12) return [];
  const time = BigInt(payload.readUInt32LE(0)) * MILLISECOND;
  if (id === ESF_MEAS) {
    const measured = { time, values: new Map() };
    const end = Math.min(8 + 4 * (payload[5] >> 3 || Infinity), payload.length - (payload[4] & 8 ? 4 : 0));
    for (let at = 8; at + 4 <= end; at += 4) addValue(measured, payload.readUInt32LE(at));
    return [measured];
  }
  const byStamp = new Map<number, Measured>();
  const newest = payload.readUInt32LE(payload.length - 4);
  for (let at = 4; at + 8 <= payload.length && time > 0n; at += 8) {
    const stamp = payload.readUInt32LE(at + 4);
    const age = BigInt(Math.round(((newest - stamp) & 0xffffff) * RAW_TICK));
    if (!byStamp.has(stamp)) byStamp.set(stamp, { time: time - age, values: new Map() });
    addValue(byStamp.get(stamp) as Measured, payload.readUInt32LE(at));
  }
  return [...byStamp.values()];
}

export function kindOfMeasured({ values }: Measured): "imu" | "wheel" | null {
  if (values.has(GYRO[0])) return "imu";
  return [REAR_LEFT, SINGLE_TICK, SPEED].some((type) => values.has(type)) ? "wheel" : null;
}

/** The readings that `make` finds in the messages of one id, each with its arrival if the log has any epoch. */
function* timed<Reading extends Stamped>(
  path: string,
  wanted: number,
  findings: Findings,
  make: (measured: Measured) => Reading | null,
): Generator<Reading> {
  const waiting: Reading[] = [];
  let [offset, latest]: [bigint | null, bigint] = [null, 0n];
  const release = (): Reading[] =>
    waiting.splice(0).map((reading) => ({ ...reading, arrival: offset === null ? null : reading.time + offset }));
  for (const frame of receiverFrames(readPieces(path), path, findings)) {
    if (frame.protocol !== "ubx") continue;
    if (frame.id === wanted) waiting.push(...measuredIn(frame.id, frame.payload).flatMap((one) => make(one) ?? []));
    const { date, timeOfDay = 0n } = decodeUbx(frame.id, frame.payload) ?? {};
    const isNewEpoch = date !== undefined && date + timeOfDay > latest && waiting.length > 0;
    if (isNewEpoch) [latest, offset] = [date + timeOfDay, date + timeOfDay - waiting[waiting.length - 1].time];
    if (isNewEpoch || waiting.length > MOST_WAITING) yield* release();
  }
  yield* release();
}

function imuStream(path: string, id: number): Stream<ImuSample> {
  function read(findings: Findings): Iterable<ImuSample> {
    // The accelerometer and the gyroscope may each have a message of their own.
    const values = new Map<number, number>();
    let previous = 0n;
    const triple = (types: number[], unit: number): Vec3 =>
      vec3.scale(
        vec3.at(
          types.map((type) => values.get(type) ?? Number.NaN),
          0,
        ),
        unit,
      );
    return timed(path, id, findings, ({ time, values: fresh }) => {
      if (!fresh.has(ACCEL[0]) && !fresh.has(GYRO[0])) return null;
      if (time - previous > ONE_SAMPLE || previous - time > ONE_SAMPLE) values.clear();
      previous = time;
      for (const [type, value] of fresh) values.set(type, value);
      const [accel, gyro] = [triple(ACCEL, ACCEL_UNIT), triple(GYRO, GYRO_UNIT)];
      if (Number.isNaN(vec3.dot(accel, gyro))) return null;
      values.clear();
      return { time, arrival: null, accel, gyro };
    });
  }
  return { label: path, read };
}

/** In SI units. ESF-RAW goes before ESF-MEAS, which has a tenth of its rate, and both before the filtered HNR-INS. */
export function openUbxImu(path: string): Stream<ImuSample> {
  const measured = [ESF_RAW, ESF_MEAS].map((id) => imuStream(path, id));
  return measured.find((stream) => take(stream.read(QUIET), 1).length > 0) ?? openHighRateImu(path);
}

type WheelReading = WheelSample & { readonly isInTicks: boolean };

/** Speeds as they are, and from counts the ticks a second over the interval that ends with each. */
function wheelReadings(path: string, findings: Findings): Iterable<WheelReading> {
  let last: { time: bigint; count: number } | null = null;
  return timed<WheelReading>(path, ESF_MEAS, findings, ({ time, values }) => {
    const speed = values.get(SPEED);
    if (speed !== undefined) return { time, arrival: null, speed: speed * SPEED_UNIT, isInTicks: false };
    const words = (values.has(SINGLE_TICK) ? [SINGLE_TICK] : [REAR_LEFT, REAR_RIGHT]).flatMap(
      (type) => values.get(type) ?? [],
    );
    if (words.length === 0) return null;
    const before = last;
    last = { time, count: words.reduce((sum, word) => sum + (word & (BACKWARDS - 1)), 0) / words.length };
    // A count that falls has rolled over, at a limit that the log does not give.
    if (!before || time <= before.time || last.count < before.count) return null;
    const rate = ((last.count - before.count) * 1e9) / Number(time - before.time);
    return { time: (time + before.time) / 2n, arrival: null, speed: words[0] < 0 ? -rate : rate, isInTicks: true };
  });
}

/** The fixes' speeds over the wheels' at the same times. */
function metresPerTick(path: string, fixes: Iterable<GnssReading>): number {
  const wheels = wheelReadings(path, QUIET)[Symbol.iterator]();
  let [wheel, metres, ticks] = [wheels.next(), 0, 0];
  let previous: bigint | undefined;
  for (const { time, solution } of fixes) {
    if (!solution.velocity) continue;
    while (!wheel.done && (wheel.value.arrival ?? 0n) < time) wheel = wheels.next();
    const [speed, seconds] = [vec3.norm(solution.velocity.value), Math.min(Number(time - (previous ?? time)) / 1e9, 1)];
    previous = time;
    if (wheel.done || speed < LEAST_SPEED) continue;
    metres += speed * seconds;
    ticks += Math.abs(wheel.value.speed) * seconds;
  }
  wheels.return?.();
  if (metres > LEAST_WAY && ticks > 0) return metres / ticks;
  const fault =
    metres > LEAST_WAY ? "stay still while the vehicle moves" : `have no ${LEAST_WAY} m of fixes to give their length`;
  throw new FleetposeError("ambiguous-input", `${path}: its wheel ticks ${fault}. Leave the wheel out of the rig.`);
}

/** `fixes` are the same log's. */
export function openUbxWheel(path: string, fixes: Stream<GnssReading>): Stream<WheelSample> {
  const [first] = wheelReadings(path, QUIET);
  const factor = first?.isInTicks ? metresPerTick(path, fixes.read(QUIET)) : 1;
  function* read(findings: Findings): Generator<WheelSample> {
    for (const reading of wheelReadings(path, findings)) if (reading.isInTicks === first.isInTicks) yield reading;
  }
  return mapStream({ label: path, read }, ({ time, arrival, speed }) => ({ time, arrival, speed: speed * factor }));
}
