import { so3 } from "@fleetpose/geometry";
import { sharedWorkspace } from "./workspace.ts";

/** How a spinning LiDAR sweeps, seen from above. */
export interface Spin {
  /** Radians counterclockwise from the x axis. */
  readonly startAzimuth: number;
  readonly clockwise: boolean;
  /** Whether the points are stored as they were fired. */
  readonly inOrder: boolean;
}

const TURN = 2 * Math.PI;

/** A prime, so that the probes do not fall in step with the rings of a cloud that is stored ring by ring. */
const PROBES = 499;

/**
 * The spin that the order of the points shows, if they are stored as they were fired: once round, in one direction.
 * Null for any other order, such as ring by ring.
 */
export function detectSpin(x: ArrayLike<number>, y: ArrayLike<number>): Spin | null {
  if (x.length < 2 * PROBES) return null;
  const startAzimuth = Math.atan2(y[0], x[0]);
  let previous = startAzimuth;
  let turned = 0;
  let travelled = 0;
  for (let probe = 1; probe <= PROBES; probe++) {
    const i = Math.floor((probe * (x.length - 1)) / PROBES);
    const azimuth = Math.atan2(y[i], x[i]);
    const step = so3.wrapAngle(azimuth - previous);
    turned += step;
    travelled += Math.abs(step);
    previous = azimuth;
  }
  const isOneTurn = Math.abs(Math.abs(turned) / TURN - 1) < 0.1 && travelled < 4 * TURN;
  return isOneTurn ? { startAzimuth, clockwise: turned < 0, inOrder: true } : null;
}

/** What a rig states of a LiDAR's spin. */
export interface StatedSpin {
  readonly spin: "auto" | "clockwise" | "counterclockwise" | "none";
  readonly startAzimuth: number;
}

/**
 * The spin of a sweep with no point times, or null if it is free of distortion. A partial sweep may not show the spin,
 * and then it is that of the `last` one.
 */
export function spinOf(
  { spin, startAzimuth }: StatedSpin,
  { x, y }: { readonly x: ArrayLike<number>; readonly y: ArrayLike<number> },
  last: Spin | null,
): Spin | null {
  const stated = { startAzimuth, clockwise: spin !== "counterclockwise", inOrder: false };
  return spin === "none" ? null : spin === "auto" ? (detectSpin(x, y) ?? last ?? stated) : stated;
}

/** Writes each point's time in its sweep, from 0 to 1. The positions are in the LiDAR's frame. */
export function phaseFromAzimuth(
  positions: Float32Array,
  { startAzimuth, clockwise, inOrder }: Spin,
  phases: Float32Array,
): void {
  const workspace = sharedWorkspace();
  const given = workspace.put(Float32Array, positions);
  const found = workspace.reserve(phases.byteLength);
  workspace.kernels.phaseFromAzimuth(given, phases.length, startAzimuth / TURN, clockwise ? -1 : 1, inOrder, found);
  phases.set(workspace.view(Float32Array, found, phases.length));
}
