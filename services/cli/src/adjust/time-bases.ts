// Clouds and trajectories count time from several origins, and their files seldom say truly from which.
import { GPS_EPOCH, leapSecondsAt, nanoseconds, SECONDS_PER_WEEK, seconds } from "@fleetpose/geodesy";

const GPS_START = seconds(GPS_EPOCH);

/** Seconds by which GPS time has led UTC since 2017. It is tried where neither file has a date. */
const PRESENT_LEAP = 18;

interface Reading {
  readonly name: string;
  /** Seconds since the GPS epoch, in GPS time. */
  readonly gps: number;
}

export interface TimeLink {
  /** Seconds to add to the cloud's times, to get the trajectory's. */
  readonly offset: number;
  readonly name: string;
}

export function isOfWeek(time: number): boolean {
  return time >= 0 && time < 2 * SECONDS_PER_WEEK;
}

function leapAt(gps: number): number {
  return leapSecondsAt(nanoseconds(gps + GPS_START));
}

/** What a time may mean, the likeliest first. */
function readingsOf(time: number): Reading[] {
  if (isOfWeek(time) || !(Math.abs(time) < 1e10)) return [];
  const unix = time - GPS_START;
  if (time < 6e8) return [{ name: "adjusted GPS time", gps: time + 1e9 }];
  return [
    { name: "Unix time", gps: unix + leapAt(unix) },
    { name: "GPS seconds", gps: time },
    { name: "GPS time counted from 1970", gps: unix },
  ];
}

function wholeWeeks(span: number): number {
  return SECONDS_PER_WEEK * Math.round(span / SECONDS_PER_WEEK);
}

/** A second of the week takes its week from the other file. */
function readingsNear(time: number, other: Reading): Reading[] {
  if (!isOfWeek(time)) return readingsOf(time);
  const gps = time + wholeWeeks(other.gps - time);
  return [
    { name: "seconds of the GPS week", gps },
    { name: "UTC seconds of the week", gps: gps + leapAt(gps) },
  ];
}

/** The ways in which a typical time of a cloud may relate to one of its trajectory, the likeliest first. */
export function timeLinks(cloud: number, trajectory: number): TimeLink[] {
  const links: TimeLink[] = [{ offset: 0, name: "the same clock" }];
  if (isOfWeek(cloud) && isOfWeek(trajectory)) {
    links.push({ offset: wholeWeeks(trajectory - cloud), name: "the same clock" });
    for (const sign of [1, -1]) links.push({ offset: sign * PRESENT_LEAP, name: "UTC and GPS time" });
  }
  const pairs = isOfWeek(cloud)
    ? readingsOf(trajectory).flatMap((theirs) => readingsNear(cloud, theirs).map((own) => [own, theirs]))
    : readingsOf(cloud).flatMap((own) => readingsNear(trajectory, own).map((theirs) => [own, theirs]));
  for (const [own, theirs] of pairs) {
    links.push({
      offset: Math.round(own.gps - cloud - (theirs.gps - trajectory)),
      name: `${own.name} and ${theirs.name}`,
    });
  }
  return links.filter(({ offset }, i) => links.findIndex((other) => other.offset === offset) === i);
}
