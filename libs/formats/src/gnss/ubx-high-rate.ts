// What a u-blox with dead reckoning gives beside HNR-PVT: its attitude, and its IMU's values less their estimated biases.
// Both are along the vehicle's forward, right and down axes, and are given here along forward, left and up.
import { DEGREE, type Vec3 } from "@fleetpose/geometry";
import type { ImuSample } from "@fleetpose/messages";
import type { ReferenceReading, Stream } from "../drive/stream.ts";
import type { Findings } from "../io/findings.ts";
import { readPieces } from "../io/input-file.ts";
import { attitudeOf, type EpochPart, MILLISECOND } from "./epoch-part.ts";
import { receiverFrames } from "./receiver-frames.ts";
import { decodeUbx } from "./ubx.ts";

export const HNR_ATT = 0x2801;
export const HNR_INS = 0x2802;

const [ATT_BYTES, INS_BYTES] = [32, 36];
const [ANGLE_UNIT, RATE_UNIT, ACCEL_UNIT] = [1e-5 * DEGREE, 1e-3 * DEGREE, 1e-2];
/** In HNR-INS's second byte: the three rates and the three accelerations are valid. */
const ALL_VALID = 0x3f;
/** Until it has aligned, the receiver states a larger sigma of its heading, or none. */
const WORST_HEADING = 20 * DEGREE;
/** Milliseconds from the last epoch with a date, within which a time of the week takes that one's. */
const DATED_FOR = 5000;

interface Dated {
  readonly payload: Buffer;
  readonly time: bigint;
  /** The message of the same instant that has the position, if one came before. */
  readonly epoch: EpochPart | null;
}

/** The messages of one id and at least a length, whose time of the week is at `timeAt`. */
function* dated(path: string, id: number, bytes: number, timeAt: number, findings: Findings): Generator<Dated> {
  let last: Required<Pick<EpochPart, "date" | "timeOfDay" | "timeOfWeek">> | undefined;
  let epoch: EpochPart | null = null;
  for (const frame of receiverFrames(readPieces(path), path, findings)) {
    if (frame.protocol !== "ubx") continue;
    const part = decodeUbx(frame.id, frame.payload);
    const { date, timeOfDay, timeOfWeek } = part ?? {};
    if (date !== undefined && timeOfDay !== undefined && timeOfWeek !== undefined)
      [last, epoch] = [{ date, timeOfDay, timeOfWeek }, part];
    if (frame.id !== id || frame.payload.length < bytes || !last) continue;
    const since = frame.payload.readUInt32LE(timeAt) - last.timeOfWeek;
    if (Math.abs(since) > DATED_FOR) continue;
    const time = last.date + last.timeOfDay + BigInt(since) * MILLISECOND;
    yield { payload: frame.payload, time, epoch: since === 0 ? epoch : null };
  }
}

function forwardLeftUp(payload: Buffer, at: number, unit: number): Vec3 {
  return [payload.readInt32LE(at) * unit, -payload.readInt32LE(at + 4) * unit, -payload.readInt32LE(at + 8) * unit];
}

/** In SI units. */
export function openHighRateImu(path: string): Stream<ImuSample> {
  function* read(findings: Findings): Generator<ImuSample> {
    for (const { payload, time } of dated(path, HNR_INS, INS_BYTES, 8, findings)) {
      const [gyro, accel] = [forwardLeftUp(payload, 12, RATE_UNIT), forwardLeftUp(payload, 24, ACCEL_UNIT)];
      if ((payload[1] & ALL_VALID) === ALL_VALID) yield { time, arrival: null, accel, gyro };
      else findings.reject("bad-value", `${path} has samples that the receiver marks as not valid. They are left out.`);
    }
  }
  return { label: path, statesScale: true, read };
}

export function openHighRatePoses(path: string): Stream<ReferenceReading> {
  function* read(findings: Findings): Generator<ReferenceReading> {
    for (const { payload, time, epoch } of dated(path, HNR_ATT, ATT_BYTES, 0, findings)) {
      const place = epoch?.solution.position;
      if (!place) continue;
      const [roll, pitch, heading, sigma] = [8, 12, 16, 28].map((at) => payload.readInt32LE(at) * ANGLE_UNIT);
      const rotation = sigma > 0 && sigma < WORST_HEADING ? attitudeOf(roll, pitch, heading) : null;
      yield { time, arrival: null, position: null, place, rotation };
    }
  }
  return { label: path, statesScale: true, read };
}
