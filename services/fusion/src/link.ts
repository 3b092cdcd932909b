// A link is what a pose carries for the final solution: its frame's measurements, and what the live solution made of them,
// as a first guess. Its bytes: a version, the length of a JSON header, the header, thirteen float64s (the live pose, velocity and
// position sigmas), and the frame's OdometryStep as a message, without its keyframe. The message names its own schema, so a new
// field of the measurements needs no new version.
import { FleetposeError } from "@fleetpose/errors";
import { type Pose, type Vec3, vec3 } from "@fleetpose/geometry";
import {
  asBuffer,
  decodeMessage,
  encodeMessage,
  type OdometryStep,
  type SensorFault,
  type SyncStatus,
} from "@fleetpose/messages";
import { type Frame, frameOf } from "./frame.ts";
import type { Basis } from "./track.ts";

export const LINK_VERSION = 2;
const PREFIX_BYTES = 5;
const GUESS_NUMBERS = 13;

/** What the live solution had learnt by a frame. */
export interface Lessons {
  readonly basis: Basis;
  /** By the name of the block, and of the level. A reader passes over names that it does not know. */
  readonly blocks: Readonly<Record<string, readonly number[]>>;
  readonly levels: Readonly<Record<string, number>>;
}

export interface LinkHeader {
  /** In a drive's first link, when the basis has changed, and every few seconds. */
  readonly lessons?: Lessons;
  /** If the live solution started again in this frame: its pose as it would have been without that. */
  readonly before?: Pose;
  /** Metres between the live solution and a sensor that contradicted it, where it gave way or outvoted that. */
  readonly dispute?: number;
  /** Those that the cross-checks have opened, rewritten or ended in this frame. The measurements are as they came. */
  readonly faults?: readonly SensorFault[];
  /**
   * If the link stands for a hand-over: the covariance of the state that was handed over, whose blocks are the lessons'. The guess
   * is then of that state, and the frame holds only IMU samples.
   */
  readonly covariance?: readonly number[];
}

export interface Guess {
  readonly worldFromBody: Pose;
  readonly velocity: Vec3;
  readonly sigmas: Vec3;
}

export const NO_STATUS: SyncStatus = { silent: [], clocks: [], timing: [], rejected: [], lidarCoverage: null };

export function encodeLink(
  header: LinkHeader,
  { worldFromBody, velocity, sigmas }: Guess,
  step: OdometryStep,
): Uint8Array {
  const measurements = { ...step.measurements, references: [], notices: [], status: NO_STATUS };
  const value = { ...step, vehicle: "", drive: "", measurements, keyframe: null, notices: [] };
  const message = encodeMessage({ type: "OdometryStep", value });
  const text = JSON.stringify(header);
  const length = Buffer.byteLength(text);
  const bytes = Buffer.allocUnsafe(PREFIX_BYTES + length + 8 * GUESS_NUMBERS + message.length);
  let at = bytes.writeUInt32LE(length, bytes.writeUInt8(LINK_VERSION));
  at += bytes.write(text, at);
  for (const part of [worldFromBody.rotation, worldFromBody.translation, velocity, sigmas])
    for (const number of part) at = bytes.writeDoubleLE(number, at);
  bytes.set(message, at);
  return bytes;
}

export function checkLinkVersion([version]: Uint8Array): void {
  if (version <= LINK_VERSION) return;
  const fault = `The poses hold smoothing data of version ${version}, which is newer than this release`;
  throw new FleetposeError("bad-message", `${fault}. Upgrade fleetpose.`);
}

function headerEnd(link: Uint8Array): number {
  return PREFIX_BYTES + asBuffer(link).readUInt32LE(1);
}

export function headerOfLink(link: Uint8Array): LinkHeader {
  return JSON.parse(asBuffer(link).toString("utf8", PREFIX_BYTES, headerEnd(link)));
}

export function guessOfLink(link: Uint8Array): Guess {
  const [bytes, start] = [asBuffer(link), headerEnd(link)];
  const numbers = Array.from({ length: GUESS_NUMBERS }, (_, i) => bytes.readDoubleLE(start + 8 * i));
  const worldFromBody: Pose = { rotation: [...vec3.at(numbers, 0), numbers[3]], translation: vec3.at(numbers, 4) };
  return { worldFromBody, velocity: vec3.at(numbers, 7), sigmas: vec3.at(numbers, 10) };
}

export function stepOfLink(link: Uint8Array): OdometryStep {
  return decodeMessage(link.subarray(headerEnd(link) + 8 * GUESS_NUMBERS)).value as OdometryStep;
}

export function frameOfLink(link: Uint8Array): Frame {
  return frameOf(stepOfLink(link));
}
