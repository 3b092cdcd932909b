// An Ouster's geometry, and the kernels that apply it to the columns of a sweep.
import { sharedArena } from "@fleetpose/arena";
import { DEGREE, se3, so3, vec3 } from "@fleetpose/geometry";
import { LAST_PHASE, type PointBlock, quantisationFor } from "@fleetpose/messages";
import { instantiateKernels } from "../kernels.generated.ts";
import type { OusterMetadata } from "./ouster-metadata.ts";

export interface PixelLayout {
  readonly pixelBytes: number;
  readonly rangeBits: number;
  readonly metresPerUnit: number;
  /** For each return: where in the pixel its range and its reflectivity are. */
  readonly returns: readonly (readonly [rangeAt: number, reflectivityAt: number])[];
}

/** One firing of all beams. */
export interface Column {
  readonly packet: Buffer;
  readonly pixelsAt: number;
  /** Its place in the turn. */
  readonly index: number;
  /** Seconds into the sweep. */
  readonly time: number;
}

/** Beams that the kernel takes at once. */
const LANES = 4;
const POSE_NUMBERS = 12;

const workspace = sharedArena(instantiateKernels);

/** With the encoder at 0, as `setSensor` takes them. Beams past the last have no direction. */
function beamDirections({ altitudes, azimuths }: OusterMetadata): Float32Array {
  const directions = new Float32Array(3 * LANES * Math.ceil(altitudes.length / LANES));
  for (const [beam, altitude] of altitudes.entries()) {
    const direction = so3.rotate(so3.fromRollPitchYaw(0, -altitude * DEGREE, -azimuths[beam] * DEGREE), [1, 0, 0]);
    const lane = beam % LANES;
    for (const [axis, part] of direction.entries()) directions[3 * (beam - lane) + LANES * axis + lane] = part;
  }
  return directions;
}

/** For each column of a turn, as `addColumn` takes it: the encoder's axes in the sensor frame, and where its beams start. */
function columnPoses({ columnsPerTurn, sensorFromLidar, beamOrigin: [out, up] }: OusterMetadata): Float32Array {
  const poses = new Float32Array(POSE_NUMBERS * columnsPerTurn);
  for (let column = 0; column < columnsPerTurn; column++) {
    const encoder = so3.exp([0, 0, (-2 * Math.PI * column) / columnsPerTurn]);
    const pose = se3.compose(sensorFromLidar, { rotation: encoder, translation: vec3.ZERO });
    const [matrix, origin] = [so3.toMatrix(pose.rotation), se3.apply(pose, [out, 0, up])];
    const rows = origin.flatMap((offset, row) => [...vec3.at(matrix, 3 * row), offset]);
    poses.set(rows, POSE_NUMBERS * column);
  }
  return poses;
}

export class OusterPoints {
  readonly #layout: PixelLayout;
  readonly #beams: number;
  readonly #originDistance: number;
  readonly #directions: Float32Array;
  readonly #poses: Float32Array;

  constructor(metadata: OusterMetadata, layout: PixelLayout) {
    this.#layout = layout;
    this.#beams = metadata.altitudes.length;
    this.#originDistance = Math.hypot(...metadata.beamOrigin);
    this.#directions = beamDirections(metadata);
    this.#poses = columnPoses(metadata);
  }

  /** No packet is longer than `packetBytes`. */
  pack(columns: readonly Column[], duration: number, packetBytes: number): PointBlock {
    const { pixelBytes, rangeBits, metresPerUnit, returns } = this.#layout;
    const arena = workspace();
    const { kernels } = arena;
    const [directions, poses] = [this.#directions, this.#poses].map((table) => arena.put(Float32Array, table));
    const capacity = columns.length * returns.length * this.#beams + 2 * LANES;
    const [xyz, phases, intensities] = [12, 2, 2].map((bytes) => arena.reserve(bytes * capacity));
    const slot = arena.reserve(packetBytes);
    const slotBytes = arena.view(Uint8Array, slot, packetBytes);
    kernels.setSensor(this.#beams, pixelBytes, rangeBits, metresPerUnit, this.#originDistance, directions);
    kernels.beginSweep(xyz, capacity, phases, intensities);

    let inSlot: Buffer | undefined;
    for (const { packet, pixelsAt, index, time } of columns) {
      if (packet !== inSlot) slotBytes.set(packet);
      inSlot = packet;
      const phase = duration > 0 ? Math.round((LAST_PHASE * time) / duration) : 0;
      const pixels = slot + pixelsAt;
      const pose = poses + Float32Array.BYTES_PER_ELEMENT * POSE_NUMBERS * index;
      for (const offsets of returns) kernels.addColumn(pixels + offsets[0], pixels + offsets[1], pose, phase);
    }

    const count = kernels.pointCount();
    const { resolution, isWide } = quantisationFor(kernels.sweepExtent());
    kernels.packSweep(1 / resolution, isWide);
    const bytesAt = (at: number, bytesAPoint: number): Buffer => {
      // A typed array's own copy would first be filled with zeros.
      const bytes = Buffer.allocUnsafeSlow(bytesAPoint * count);
      bytes.set(arena.view(Uint8Array, at, bytes.length));
      return bytes;
    };
    return {
      count,
      resolution,
      coordinates: bytesAt(xyz, isWide ? 12 : 6),
      phases: bytesAt(phases, 2),
      intensities: bytesAt(intensities, 2),
      intensityScale: 1,
    };
  }
}
