import type { OdometryStep, SensorFault } from "@fleetpose/messages";
import { encodeLink, type LinkHeader } from "../link.ts";
import { namedBlocks } from "../named-state.ts";
import type { Localized } from "./localizer.ts";
import type { Window } from "./window.ts";

/** Frames from one link with the lessons to the next. */
const LESSON_SPACING = 20;
/** A first guess needs no more. */
const DIGITS = 5;

function rounded(value: number): number {
  return Number(value.toPrecision(DIGITS));
}

function lessonsOf(window: Window): LinkHeader["lessons"] {
  const blocks = Object.entries(namedBlocks(window.model, window.calibrated().mean));
  return {
    basis: window.basis,
    blocks: Object.fromEntries(blocks.map(([name, values]) => [name, values.map(rounded)])),
    levels: Object.fromEntries(Object.entries(window.state.levels).map(([name, level]) => [name, rounded(level)])),
  };
}

export function linkOf(
  window: Window,
  step: OdometryStep,
  { pose, before, hasNewBasis }: Localized,
  faults: readonly SensorFault[],
): Uint8Array {
  const { worldFromBody, velocity, covariance } = pose;
  const header = {
    lessons: hasNewBasis || step.measurements.index % LESSON_SPACING === 0 ? lessonsOf(window) : undefined,
    before: before ?? undefined,
    faults: faults.length > 0 ? faults : undefined,
    dispute: window.state.jump?.position || window.state.disputed || undefined,
  };
  const sigmas = [Math.sqrt(covariance[21]), Math.sqrt(covariance[28]), Math.sqrt(covariance[35])] as const;
  return encodeLink(header, { worldFromBody, velocity, sigmas }, step);
}
