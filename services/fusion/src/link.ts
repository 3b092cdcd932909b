// A link is a state that has left the window, given the next one. Its bytes: a version, the length of a JSON header, the
// header, float64s (the means and the shifts), then float32s (the root's upper triangle by rows, and gain − I). Means
// need all their digits; the two matrices only scale small corrections.
import { FleetposeError } from "@fleetpose/errors";
import { type ClockTerm, type Marginalised, POSITION, type Shift, type State } from "@fleetpose/estimation";
import { dense, type Vec3, vec3 } from "@fleetpose/geometry";
import { asBuffer, type Place, type PoseStatus } from "@fleetpose/messages";
import type { Claim } from "./calibration.ts";
import type { ClockEntry } from "./frame-pose.ts";
import type { MountError } from "./map-factor.ts";
import type { Footing } from "./segment.ts";

const VERSION = 1;
const PREFIX_BYTES = 5;
const SHIFT_NUMBERS = 21;

/** What holds for all links of a segment. Its last link carries it. */
export interface SegmentHeader {
  readonly footing: Footing;
  readonly levelled: boolean;
  readonly origin: Place | null;
  /** Of the first antenna. */
  readonly leverArm: Vec3;
  readonly clocks: readonly ClockEntry[];
  readonly claims: readonly Claim[];
  /** Where the state keeps the errors of the LiDAR's clock, of its mount and of each sweep, if it does. */
  readonly lidarClock?: number;
  readonly lidarMount?: MountError | null;
  readonly sweepError?: number;
}

export interface Link {
  readonly index: number;
  readonly status: PoseStatus;
  /** Metres by which a map may have put the state off. Null before any match. */
  readonly mapSigma: number | null;
  /** From the state to its frame's time, then to those of the next frames that have no state. All have the same clocks. */
  readonly shifts: readonly Shift[];
  readonly state: Marginalised;
  readonly segment: SegmentHeader | null;
}

interface Header extends Pick<Link, "index" | "status" | "mapSigma" | "segment"> {
  readonly size: number;
  readonly frames: number;
  readonly clocks: readonly ClockTerm[];
}

function stateFrom(numbers: Float64Array, at: number, size: number): State {
  const values = numbers.slice(at + 1, at + 1 + size).fill(0, 0, 3);
  return { rotation: [numbers[at], numbers[at + 1], numbers[at + 2], numbers[at + 3]], values };
}

function shiftFrom(numbers: Float64Array, at: number, clocks: readonly ClockTerm[]): Shift {
  const [velocity, position, rate, force, gravity] = [5, 8, 11, 14, 17].map((first) => vec3.at(numbers, at + first));
  const rotation = [numbers[at + 1], numbers[at + 2], numbers[at + 3], numbers[at + 4]] as const;
  const delta = { duration: numbers[at], rotation, velocity, position };
  return { delta, rate, force, gravity, rest: numbers[at + 20], clocks };
}

/** Writes from `first` on, and returns the place after the last. */
function put(target: Float64Array, start: number, numbers: ArrayLike<number>, first: number): number {
  let at = start;
  for (let i = first; i < numbers.length; i++) target[at++] = numbers[i];
  return at;
}

function putMatrices(floats: Float32Array, { mean, root, next }: Marginalised): void {
  const size = mean.values.length;
  let at = 0;
  for (let i = 0; i < size; i++) for (let j = i * size + i; j < (i + 1) * size; j++) floats[at++] = root[j];
  if (!next) return;
  floats.set(next.gain, at);
  for (let i = 0; i < size * size; i += size + 1) floats[at + i] = next.gain[i] - 1;
}

export function encodeLink({ index, status, mapSigma, shifts, state, segment }: Link): Uint8Array {
  const size = state.mean.values.length;
  const header: Header = { index, status, mapSigma, segment, size, frames: shifts.length, clocks: shifts[0].clocks };
  const text = JSON.stringify(header);
  const means = state.next ? [state.mean, state.next.mean] : [state.mean];
  const start = 8 * Math.ceil((PREFIX_BYTES + Buffer.byteLength(text)) / 8);
  const doubleCount = shifts.length * SHIFT_NUMBERS + means.length * (size + 1);
  const floatCount = (size * (size + 1)) / 2 + (state.next ? size * size : 0);
  const bytes = Buffer.allocUnsafeSlow(start + 8 * doubleCount + 4 * floatCount).fill(" ", 0, start);
  bytes.writeUInt8(VERSION);
  bytes.writeUInt32LE(start - PREFIX_BYTES, 1);
  bytes.write(text, PREFIX_BYTES);

  const doubles = new Float64Array(bytes.buffer, start, doubleCount);
  let at = 0;
  for (const { rotation, values } of means) at = put(doubles, put(doubles, at, rotation, 0), values, POSITION);
  for (const { delta, rate, force, gravity, rest } of shifts) {
    const parts = [[delta.duration], delta.rotation, delta.velocity, delta.position, rate, force, gravity, [rest]];
    for (const part of parts) at = put(doubles, at, part, 0);
  }
  putMatrices(new Float32Array(bytes.buffer, start + 8 * doubleCount), state);
  return bytes;
}

export function decodeLink(given: Uint8Array): Link {
  const bytes = asBuffer(given);
  if (bytes[0] !== VERSION) {
    throw new FleetposeError(
      "bad-message",
      `The poses hold smoothing data of version ${bytes[0]}, which is newer than this release. Upgrade fleetpose.`,
    );
  }
  const start = PREFIX_BYTES + bytes.readUInt32LE(1);
  const { index, status, mapSigma, segment, size, frames, clocks }: Header = JSON.parse(
    bytes.toString("utf8", PREFIX_BYTES, start),
  );
  const { buffer } = new Uint8Array(bytes.subarray(start));
  const meanNumbers = (segment ? 1 : 2) * (size + 1);
  const doubles = new Float64Array(buffer, 0, meanNumbers + frames * SHIFT_NUMBERS);
  const floats = new Float32Array(buffer, doubles.byteLength);
  const root = dense.transient(size * size);
  let at = 0;
  for (let i = 0; i < size; i++) for (let j = i; j < size; j++) root[i * size + j] = floats[at++];
  const gain = dense.transient(floats.length - at);
  gain.set(floats.subarray(at));
  for (let i = 0; i < gain.length; i += size + 1) gain[i] += 1;
  const next = segment ? null : { mean: stateFrom(doubles, size + 1, size), gain };
  const shifts = Array.from({ length: frames }, (_, i) => shiftFrom(doubles, meanNumbers + i * SHIFT_NUMBERS, clocks));
  return { index, status, mapSigma, segment, shifts, state: { mean: stateFrom(doubles, 0, size), root, next } };
}
