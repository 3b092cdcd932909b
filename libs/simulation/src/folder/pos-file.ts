// RTKLIB's solution format, with latitude, longitude and velocity or with an east-north-up baseline.
import { fromUtc, SECOND } from "@fleetpose/geodesy";
import { DEGREE, type Mat3, mat3 } from "@fleetpose/geometry";
import type { GnssSolution } from "@fleetpose/messages";

/** A receiver stamps in GPS time, and anything else in UTC. */
export type PosTimeScale = "gps" | "utc";

const LEGEND = "Q=1:fix,2:float,3:sbas,4:dgps,5:single,6:ppp,ns=# of satellites";
const FIX_COLUMNS =
  "latitude(deg) longitude(deg) height(m) Q ns sdn(m) sde(m) sdu(m) sdne(m) sdeu(m) sdun(m) age(s) ratio " +
  "vn(m/s) ve(m/s) vu(m/s) sdvn sdve sdvu sdvne sdveu sdvun";
const BASELINE_COLUMNS =
  "e-baseline(m) n-baseline(m) u-baseline(m) Q ns sde(m) sdn(m) sdu(m) sden(m) sdnu(m) sdue(m) age(s) ratio";
const SATELLITES = 14;

export function posHeader(scale: PosTimeScale, isBaseline: boolean): string {
  const form = isBaseline ? "e/n/u-baseline=WGS84" : "lat/lon/height=WGS84/ellipsoidal";
  const columns = `${scale === "gps" ? "GPST" : "UTC "}  ${isBaseline ? BASELINE_COLUMNS : FIX_COLUMNS}`;
  return `% program   : fleetpose simulate\n%\n% (${form},${LEGEND})\n%  ${columns}`;
}

/** To the microsecond. */
function calendarTime(instant: bigint): string {
  const fraction = ((instant % SECOND) + SECOND) % SECOND;
  const iso = new Date(Number((instant - fraction) / 1_000_000n)).toISOString();
  return `${iso.slice(0, 10).replaceAll("-", "/")} ${iso.slice(11, 19)}.${String(fraction / 1000n).padStart(6, "0")}`;
}

/** Of a diagonal covariance, with its axes in the given order. */
function deviations(covariance: Mat3 | null, axes: readonly number[]): string[] {
  return [...axes.map((axis) => Math.sqrt((covariance ?? mat3.ZERO)[4 * axis])), 0, 0, 0].map((one) => one.toFixed(4));
}

const EAST_FIRST = [0, 1, 2];
const NORTH_FIRST = [1, 0, 2];

export function posRow(time: bigint, scale: PosTimeScale, solution: GnssSolution): string {
  const { quality, position, covariance, velocity, baseline } = solution;
  const status = [quality === "rtk_fixed" ? 1 : 5, SATELLITES];
  const fields: (string | number)[] = [calendarTime(fromUtc(time, scale))];
  if (baseline) {
    fields.push(...baseline.value.map((metres) => metres.toFixed(4)), ...status);
    fields.push(...deviations(baseline.covariance, EAST_FIRST), "0.00", "0.0");
  } else if (position && velocity) {
    fields.push((position.latitude / DEGREE).toFixed(9), (position.longitude / DEGREE).toFixed(9));
    fields.push(position.height.toFixed(4), ...status, ...deviations(covariance, NORTH_FIRST), "0.00", "0.0");
    fields.push(...NORTH_FIRST.map((axis) => velocity.value[axis].toFixed(4)));
    fields.push(...deviations(velocity.covariance, NORTH_FIRST));
  }
  return fields.join(" ");
}
