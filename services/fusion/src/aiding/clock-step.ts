// When the IMU's clock steps forwards, its samples show a gap, just as when some are lost. Only the motion afterwards tells
// the two apart, and the smoother by itself would take the step for drift. So each gap is watched for a while.
import { type Gaussian, imuSamples, velocityOf } from "@fleetpose/estimation";
import { vec3 } from "@fleetpose/geometry";
import { NO_SLACK, newestFrame, type Segment } from "../segment.ts";

/** Seconds between which a gap may be a step that matters and that the smoother can follow, and the periods that it must span. */
const SHORTEST_STEP = 0.02;
const LONGEST_STEP = 0.5;
const PERIODS = 4;
/** Seconds for which a gap is watched. */
const WATCH = 60;
/** The share of the gap, and the sigmas, by which the clock's estimate must have gone the way of a step. */
const TELLING_SHARE = 0.15;
const TELLING_SIGMAS = 4;

/** The seconds of samples that are missing before the newest frame's last one, where that may be a step. */
function newestGap({ state: { samples, frames } }: Segment): number | null {
  const last = imuSamples.lastTime(samples);
  const period = (last - samples[0]) / (samples.length / imuSamples.SAMPLE_SIZE - 1);
  const from = frames.at(-2)?.time ?? last;
  const gap = from < last ? imuSamples.longestGap(samples, from, last) - period : 0;
  return gap > Math.max(SHORTEST_STEP, PERIODS * period) && gap < LONGEST_STEP ? gap : null;
}

/** Takes a gap for a step once the motion says so, by loosening the next tie. With a LiDAR, odometry finds steps sooner. */
export function watchForClockStep(segment: Segment, { mean, covariance }: Gaussian): void {
  const { state, model, rig, smoother } = segment;
  const index = model.at.imuClock;
  if (index === undefined || state.footing !== "aligned" || rig.lidar.length > 0) return;
  const { time } = newestFrame(segment);
  const [offset, drift] = [mean.values[index], mean.values[index + 1]];
  if (state.imuGap && time - state.imuGap.time > WATCH) state.imuGap = null;
  const length = newestGap(segment);
  if (length !== null && length > (state.imuGap?.length ?? 0)) {
    state.imuGap = { time, length, offset, drift, sigma: Math.sqrt(covariance[index * (model.size + 1)]) };
  }
  const gap = state.imuGap;
  if (!gap) return;
  const unstepped = gap.offset + gap.drift * (time - gap.time);
  if (unstepped - offset < Math.max(TELLING_SHARE * gap.length, TELLING_SIGMAS * gap.sigma)) return;
  const { values } = smoother.estimate(smoother.length - 1);
  state.imuGap = null;
  state.slack = {
    ...NO_SLACK,
    // The states are on that clock, so they too go back by the step.
    attitude: 0.5 * gap.length,
    position: 2 * gap.length * (1 + vec3.norm(velocityOf(mean))),
    velocity: 5 * gap.length,
    clock: unstepped - gap.length - values[index],
    drift: gap.drift - values[index + 1],
  };
}
