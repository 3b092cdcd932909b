// Finds the heading by laying a dead-reckoned track onto the fixes. In complex numbers for east and north,
//   fix(t) = h·track(t) + a₀ + a₁·t + a₂·t² + a₃·t³
// is linear in h, whose angle is the heading, so it needs no first guess. The polynomial takes up what the dead reckoning
// does not know: for an IMU the starting velocity, the tilt and the gyro's bias.
import { dense, type Vec3 } from "@fleetpose/geometry";

export interface TrackSample {
  /** Seconds from the track's start. */
  readonly time: number;
  /** Whether the two vectors are velocities, not positions. */
  readonly isVelocity: boolean;
  /** In a level frame of unknown heading. */
  readonly reckoned: Vec3;
  readonly measured: Vec3;
  readonly sigma: number;
}

export interface HeadingFit {
  /** The turn about the vertical that takes the track's frame to the world's. */
  readonly angle: number;
  readonly sigma: number;
  /** The length of h, which is near 1 if the two tracks have the same shape. */
  readonly scale: number;
  /** Where the track's origin lies in the world, east and north. */
  readonly origin: readonly [number, number];
}

const SIZE = 10;
/** A sample further than this many sigmas from the fit is left out. */
const OUTLIER_SIGMAS = 4;

/** The two rows of a sample: unknowns are h, then each coefficient's east and north. */
function rowsOf({ time: t, isVelocity, reckoned: [x, y] }: TrackSample): [number[], number[]] {
  const [a, b, c, d] = isVelocity ? [0, 1, 2 * t, 3 * t * t] : [1, t, t * t, t * t * t];
  return [
    [x, -y, a, 0, b, 0, c, 0, d, 0],
    [y, x, 0, a, 0, b, 0, c, 0, d],
  ];
}

/** `freedom` holds the sigmas of a₁, a₂ and a₃. Null if too many samples fit no such track. */
export function fitHeading(given: readonly TrackSample[], freedom: Vec3): HeadingFit | null {
  const samples = given.map((sample) => ({ rows: rowsOf(sample), measured: sample.measured, sigma: sample.sigma }));
  const priors = [100, 1e5, ...freedom];
  while (samples.length >= Math.max(0.7 * given.length, 3)) {
    const hessian = new Float64Array(SIZE * SIZE);
    const gradient = new Float64Array(SIZE);
    for (let i = 0; i < SIZE; i++) hessian[i * SIZE + i] = priors[i >> 1] ** -2;
    for (const { rows, measured, sigma } of samples) {
      rows.forEach((row, axis) => {
        for (let i = 0; i < SIZE; i++)
          for (let j = 0; j <= i; j++) hessian[i * SIZE + j] += (row[i] * row[j]) / sigma ** 2;
        dense.addInPlace(gradient, row, measured[axis] / sigma ** 2);
      });
    }
    const solution = dense.solve(hessian, SIZE, gradient);
    const misfits = samples.map(
      ({ rows, measured, sigma }) =>
        Math.hypot(dense.dot(rows[0], solution) - measured[0], dense.dot(rows[1], solution) - measured[1]) / sigma,
    );
    const worst = Math.max(...misfits);
    if (worst > OUTLIER_SIGMAS) {
      samples.splice(misfits.indexOf(worst), 1);
      continue;
    }
    const sigma = Math.sqrt(dense.inverse(hessian, SIZE)[0]);
    const [cos, sin, east, north] = solution;
    return { angle: Math.atan2(sin, cos), sigma, scale: Math.hypot(cos, sin), origin: [east, north] };
  }
  return null;
}
