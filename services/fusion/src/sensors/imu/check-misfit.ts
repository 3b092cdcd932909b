// An IMU that grossly misses the receiver's motion in a way that no wrong axis explains. In a city a receiver's positions and
// velocities go wrong together, so it is believed against the IMU only with fixed carrier phases. Gravity needs no such witness.
import { DEGREE } from "@fleetpose/geometry";
import type { Inquiry } from "../../checks/check.ts";
import { accuse, endFault, lastingFault } from "../../checks/fault.ts";
import { FITS, GROSS, type ReceiverWitness, type Testimony, WINDOW } from "../../checks/witnesses.ts";

/** Seconds at either end of a window in which a fault may not show. */
const EDGE = 2;
/** Radians of turns that the gyro and the course must have shared, before a course alone may accuse the gyro. */
const PROVEN_TURN = 30 * DEGREE;
/** Windows that must misfit. */
const PATIENCE = 2;

export interface MisfitRecord {
  isWheeled: boolean;
  /** The end of the last window that fitted, and the gross misfits since. */
  fittedAt: number;
  gross: number;
}

export function createMisfitRecord(): MisfitRecord {
  return { isWheeled: false, fittedAt: -Infinity, gross: 0 };
}

export function checkMisfit(
  { rig, log }: Inquiry,
  record: MisfitRecord,
  receiver: ReceiverWitness,
  { misfits }: Testimony,
): void {
  const { velocity = 0, turn = 0, gravity = 0 } = misfits;
  record.isWheeled ||= receiver.turned > PROVEN_TURN && turn < FITS;
  const worst = Math.max(velocity, gravity, record.isWheeled ? turn : 0);
  const lasting = lastingFault(log, "imu-disagrees");
  if (worst < FITS) {
    if (lasting) endFault(log, lasting, receiver.from + EDGE);
    Object.assign(record, { fittedAt: receiver.to, gross: 0 });
  }
  const isProven = receiver.isSeconded && (gravity > GROSS || (worst > GROSS && receiver.isFixed));
  if (!isProven || ++record.gross < PATIENCE || lasting || lastingFault(log, "imu-axis")) return;
  const what = worst === gravity ? "gravity" : worst === velocity ? "accelerations" : "turns";
  const sensor = rig.imu?.name as string;
  const text =
    `The ${what} that ${sensor} felt missed the receiver's by ${Math.sqrt(worst).toFixed(0)} times what their noise allows, ` +
    "and no wrong axis explains it. It was left out. Check its mounting, its range and its cable.";
  const from = Math.max(record.fittedAt - WINDOW / 2, receiver.from - WINDOW);
  accuse(log, { code: "imu-disagrees", source: "imu", sensor, from, text }, true);
}
