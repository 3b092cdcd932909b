// What a reader must know before relying on the result. Each statement follows from a figure by a documented rule.
import { firstNotBefore } from "@fleetpose/evaluation";
import type { ReportInput } from "./report-input.ts";
import { duration, elapsed, length, percent, plural } from "./wording.ts";

export interface Finding {
  readonly text: string;
  readonly isCaution: boolean;
}

/** Seconds. */
const LONG_GAP = 10;
const MANY_REJECTED = 0.1;
const LEAST_COVERAGE = 0.95;

/** Metres. Less is of no concern, whatever the sigma. */
const LEAST_MOVE = 0.02;

/** The share of errors that lie within 3σ, horizontally and vertically. Null unless they are absolute errors. */
function coverageOf({ reference, sigma }: ReportInput): number | null {
  if (reference?.smoothed.align !== "none") return null;
  const { times, axes } = reference.smoothed.series;
  const { horizontal, vertical } = sigma.smoothed;
  const inside = times.filter((time, i) => {
    const at = Math.min(firstNotBefore(horizontal.times, time), horizontal.times.length - 1);
    return (
      Math.hypot(axes[0][i], axes[1][i]) <= 3 * horizontal.values[at] && Math.abs(axes[2][i]) <= 3 * vertical.values[at]
    );
  });
  return inside.length / times.length;
}

/** The share of live poses that the final ones moved by over 3σ of theirs. It tests the uncertainty with no reference. */
function movedShare({ separation, sigma }: ReportInput): number {
  const { times, values } = sigma.live.horizontal;
  const moved = Float64Array.from(separation.horizontal.values).filter(
    (distance, i) => distance > Math.max(3 * values[firstNotBefore(times, separation.horizontal.times[i])], LEAST_MOVE),
  );
  return moved.length / times.length;
}

function gnssFindings(input: ReportInput): Finding[] {
  const { summary, sigma } = input;
  const { fixes_used: used, fixes_rejected: rejected, longest_gap_s: gap } = summary.gnss;
  const { times, values } = sigma.smoothed.horizontal;
  const worst = Array.prototype.indexOf.call(values, summary.sigma.horizontal.max);
  const unaided = ((summary.status.coasting ?? 0) + (summary.status.local ?? 0)) / summary.frames;
  const longest = `the longest time without a fix was ${duration(gap ?? 0)}`;
  const matches = summary.map?.localization?.matches ?? 0;
  const findings = [
    matches > 0
      ? {
          text: `The map or GNSS held ${percent(1 - unaided)} of the drive, with ${plural(matches, "match", "matches")} to the map.`,
          isCaution: false,
        }
      : {
          text:
            unaided > 0
              ? `${percent(unaided)} of the drive had no GNSS; ${longest}.`
              : `GNSS aided the whole drive; ${longest}.`,
          isCaution: (gap ?? 0) > LONG_GAP,
        },
    {
      text: `The largest horizontal uncertainty is ${length(values[worst])} (1σ), ${elapsed(times[worst])} into the drive.`,
      isCaution: false,
    },
  ];
  if (rejected > MANY_REJECTED * (used + rejected)) {
    findings.push({
      text: `${percent(rejected / (used + rejected))} of the fixes disagreed with the other sensors, and were rejected.`,
      isCaution: true,
    });
  }
  if (!summary.status.tracking && !summary.status.coasting) {
    findings.push({ text: "The heading was never found: the positions hold, the attitudes do not.", isCaution: true });
  }
  const moved = movedShare(input);
  if (moved > 1 - LEAST_COVERAGE) {
    const text = `Smoothing moved ${percent(moved)} of the positions by more than their live 3σ, so the sensors are at odds somewhere.`;
    findings.push({ text, isCaution: true });
  }
  const coverage = coverageOf(input);
  if (summary.warnings.some(({ code }) => code === "reference-is-input")) {
    findings.push({
      text: "The reference is also an input, so the errors against it are no independent check.",
      isCaution: true,
    });
  } else if (coverage !== null) {
    const isCaution = coverage < LEAST_COVERAGE;
    const reading = isCaution
      ? " Either the stated uncertainty is too small, or the reference is no better than the result."
      : "";
    findings.push({
      text: `${percent(coverage)} of the positions agree with the reference within the stated 3σ.${reading}`,
      isCaution,
    });
  }
  return findings;
}

export function verdictOf(input: ReportInput): { headline: string; isCaution: boolean; findings: Finding[] } {
  const { summary, statuses } = input;
  const findings = summary.origin
    ? gnssFindings(input)
    : [
        {
          text: "No GNSS fix was used. The track has its shape and scale, but no place on the Earth and no north.",
          isCaution: true,
        },
      ];
  const recoveries = statuses.filter(({ status }) => status === "recovering");
  if (recoveries.length > 0) {
    const text = `The sensors disagreed with the estimate ${plural(recoveries.length, "time")}, first at ${elapsed(recoveries[0].from)}. Check the track there.`;
    findings.push({ text, isCaution: true });
  }
  const liars = new Set(summary.warnings.flatMap(({ sensor, until }) => (until === undefined ? [] : (sensor ?? []))));
  if (liars.size > 0) {
    const text = `${[...liars].join(" and ")} disagreed with the other sensors. The warnings say when, and what was done.`;
    findings.push({ text, isCaution: true });
  }
  if (!summary.complete)
    findings.push({ text: "The recording was not closed, so its end may be missing.", isCaution: true });
  if (summary.warnings.length > 0) {
    findings.push({
      text: `The run gave ${plural(summary.warnings.length, "warning")}, listed below.`,
      isCaution: true,
    });
  }
  const isCaution = findings.some((finding) => finding.isCaution);
  const headline = summary.origin
    ? `Georeferenced, ${isCaution ? "with points to check" : "with nothing to flag"}`
    : "Not georeferenced";
  return { headline, isCaution, findings };
}
