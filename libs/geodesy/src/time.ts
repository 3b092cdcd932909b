// Instants are bigint nanoseconds since 1970. In the GPS and TAI scales they count what a calendar clock that keeps
// that scale shows, so a GPS instant is the UTC one plus the leap seconds since 1980.

export type TimeScale = "utc" | "gps" | "tai";

export const SECOND = 1_000_000_000n;
export const SECONDS_PER_WEEK = 604_800;

/** 1980-01-06, where GPS weeks start. */
export const GPS_EPOCH: bigint = 315_964_800n * SECOND;

const TAI_AHEAD_OF_GPS = 19n * SECOND;

/** The months at whose start GPS time moved one more second ahead of UTC. Extend it when the IERS announces one. */
const LEAP_MONTHS =
  "1981-07 1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 1997-07 1999-01 2006-01 " +
  "2009-01 2012-07 2015-07 2017-01";
const LEAPS = LEAP_MONTHS.split(" ").map((month) => BigInt(Date.parse(`${month}-01T00:00:00Z`)) * 1_000_000n);

/** GPS time minus UTC, in seconds, at a UTC instant. */
export function leapSecondsAt(utc: bigint): number {
  return LEAPS.findLastIndex((leap) => utc >= leap) + 1;
}

export function toUtc(instant: bigint, scale: TimeScale): bigint {
  if (scale === "utc") return instant;
  const gps = scale === "tai" ? instant - TAI_AHEAD_OF_GPS : instant;
  return gps - BigInt(LEAPS.findLastIndex((leap, i) => gps - BigInt(i + 1) * SECOND >= leap) + 1) * SECOND;
}

export function fromUtc(utc: bigint, scale: TimeScale): bigint {
  if (scale === "utc") return utc;
  return utc + BigInt(leapSecondsAt(utc)) * SECOND + (scale === "tai" ? TAI_AHEAD_OF_GPS : 0n);
}

/** The GPS instant of a full week number and a second of that week. */
export function fromGpsWeek(week: number, secondOfWeek: number): bigint {
  return GPS_EPOCH + BigInt(week * SECONDS_PER_WEEK) * SECOND + nanoseconds(secondOfWeek);
}

/** Resolves a time that rolls over, such as a second of the day: instant + k·period, as near as can be to `near`. */
export function unwrapNear(instant: bigint, period: bigint, near: bigint): bigint {
  return instant + BigInt(Math.round(Number(near - instant) / Number(period))) * period;
}

export function nanoseconds(seconds: number): bigint {
  const whole = Math.trunc(seconds);
  return BigInt(whole) * SECOND + BigInt(Math.round((seconds - whole) * 1e9));
}

/** Exact to a nanosecond for spans of up to 100 days, and to a quarter of a microsecond for Unix times. */
export function seconds(span: bigint): number {
  return Number(span / SECOND) + Number(span % SECOND) / 1e9;
}

/** Decimal seconds as nanoseconds, with no rounding through a float. Null if the text is no number. */
export function parseSeconds(text: string): bigint | null {
  const plain = /^([+-]?)(\d{1,19})(?:\.(\d*))?$/.exec(text);
  if (!plain)
    return /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d\d?)?$/i.test(text) && text.length < 40 ? nanoseconds(Number(text)) : null;
  const magnitude = BigInt(plain[2]) * SECOND + BigInt((plain[3] ?? "").slice(0, 9).padEnd(9, "0"));
  return plain[1] === "-" ? -magnitude : magnitude;
}

/** Nanoseconds as decimal seconds, cut after `digits` decimals (1 to 9). */
export function formatSeconds(instant: bigint, digits: number = 9): string {
  const magnitude = instant < 0n ? -instant : instant;
  const fraction = (magnitude % SECOND).toString().padStart(9, "0").slice(0, digits);
  return `${instant < 0n ? "-" : ""}${magnitude / SECOND}.${fraction}`;
}
