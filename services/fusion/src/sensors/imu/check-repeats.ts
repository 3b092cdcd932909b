// A gyro or an accelerometer that gives one value under new stamps.
import { imuSamples } from "@fleetpose/estimation";
import type { Check, Inquiry } from "../../checks/check.ts";
import { accuse, endFault, lastingFault } from "../../checks/fault.ts";

/** Seconds and samples for which all three axes must repeat. */
const SHORTEST = { seconds: 0.5, samples: 5 };
/** A signal with a larger share of repeats has too little noise to tell by. It takes this many changes to know that. */
const MOST_REPEATS = 0.5;
const LEAST_CHANGES = 5;

interface Triad {
  readonly last: number[];
  /** The time of the last sample that differed from the one before, and the repeats since. */
  since: number;
  run: number;
  /** Of the samples before that. */
  changes: number;
  repeats: number;
}

function follow(triad: Triad, samples: readonly number[], offset: number): void {
  const { last } = triad;
  for (let at = 0; at < samples.length; at += imuSamples.SAMPLE_SIZE) {
    const first = at + offset;
    if (samples[first] === last[0] && samples[first + 1] === last[1] && samples[first + 2] === last[2]) {
      triad.run++;
      continue;
    }
    for (let i = 0; i < 3; i++) last[i] = samples[first + i];
    triad.repeats += Math.min(triad.run, SHORTEST.samples);
    triad.changes++;
    triad.run = 0;
    triad.since = samples[at];
  }
}

function isFrozen({ since, run, changes, repeats }: Triad, time: number): boolean {
  const isNoisy = changes >= LEAST_CHANGES && repeats < MOST_REPEATS * (changes + repeats);
  return isNoisy && run >= SHORTEST.samples && time - since >= SHORTEST.seconds;
}

function watch({ rig, frame: { imu, time: now }, log }: Inquiry, [accel, gyro]: Triad[]): void {
  if (!rig.imu || imu.length === 0) return;
  follow(accel, imu, 1);
  follow(gyro, imu, 4);
  const time = imuSamples.lastTime(imu);
  // Many gyros put out exactly zero while they stand.
  const isGyroFrozen = isFrozen(gyro, time) && (gyro.last.some((rate) => rate !== 0) || isFrozen(accel, time));
  const frozen = [...(isFrozen(accel, time) ? [accel] : []), ...(isGyroFrozen ? [gyro] : [])];
  const lasting = lastingFault(log, "imu-frozen");
  if (lasting && frozen.length === 0) endFault(log, lasting, Math.min(time, now));
  if (lasting || frozen.length === 0) return;
  const sensor = rig.imu.name;
  const part = frozen.length === 2 ? sensor : `The ${isGyroFrozen ? "gyro" : "accelerometer"} of ${sensor}`;
  const text = `${part} repeated one reading under new stamps, and was taken as silent. Check its driver and its cable.`;
  accuse(log, { code: "imu-frozen", source: "imu", sensor, from: Math.min(...frozen.map(({ since }) => since)), text });
}

export const imuRepeatsCheck: Check<Triad[]> = {
  name: "imu-repeats",
  createMemory: () => [0, 1].map(() => ({ last: [], since: 0, run: 0, changes: 0, repeats: 0 })),
  watch,
};
