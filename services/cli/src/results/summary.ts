import { pathLength } from "@fleetpose/evaluation";
import { nanoseconds, seconds } from "@fleetpose/geodesy";
import { DEGREE, type Vec3, vec3 } from "@fleetpose/geometry";
import type { DriveSummary, Rig } from "@fleetpose/messages";
import { type ReportInput, type RunSummary, SUMMARY_VERSION } from "@fleetpose/report";
import { VERSION } from "../version.ts";
import type { DriveLog } from "./drive-log.ts";
import { notice } from "./notice.ts";
import { type OutageTest, scoreOutages } from "./outage-test.ts";
import { separationOf, sigmaSeries, spreadOf, statusesOf } from "./track-figures.ts";
import type { WarningLog } from "./warning-log.ts";

function timingOf({ timing }: DriveSummary): RunSummary["timing"] {
  return Object.fromEntries(
    timing.map(({ sensor, count, period, mean, meanAbsolute, standardDeviation, rms, largest }) => [
      sensor,
      {
        count,
        period_s: period,
        mean_s: mean,
        mean_absolute_s: meanAbsolute,
        std_s: standardDeviation,
        rms_s: rms,
        max_s: largest,
      },
    ]),
  );
}

/** The figures of a drive whose poses have been smoothed, and the series that the report draws. */
export function summarise(
  rig: Rig,
  log: DriveLog,
  end: DriveSummary,
  warnings: WarningLog,
  outageTest?: OutageTest & { readonly leverArm: Vec3 },
): Omit<ReportInput, "cloud"> {
  const [live, track] = [log.live.track(), log.smoothed.track()];
  const { epoch, origin } = track;
  const duration = log.live.timeAt(log.live.count - 1);
  const sigma = { live: sigmaSeries(live), smoothed: sigmaSeries(track) };
  const separation = separationOf(live, track);
  const statuses = statusesOf(log.live);
  const clocks = log.clocks();
  const errors = log.references.score(live, track, rig.reference?.leverArm ?? vec3.ZERO);
  const outage = outageTest && scoreOutages(outageTest, live, track);

  if (rig.reference && !errors) {
    const text =
      "No pose has a reference at its time, so no error is given. Check the reference's clock and time scale.";
    warnings.warn(notice("reference-no-overlap", text, rig.reference.name));
  }
  if (outage?.smoothed.withheld === 0) {
    const text = "No fix of the track lies inside the outages. Their times are seconds from the first fix.";
    warnings.warn(notice("outage-empty", text));
  }
  const summary: RunSummary = {
    version: SUMMARY_VERSION,
    software: `fleetpose ${VERSION}`,
    vehicle: rig.vehicle,
    drive: rig.drive,
    complete: end.complete,
    frames: log.live.count,
    start: seconds(epoch),
    end: seconds(epoch + nanoseconds(duration)),
    distance_m: pathLength(track),
    origin: origin && {
      latitude: origin.latitude / DEGREE,
      longitude: origin.longitude / DEGREE,
      height: origin.height,
    },
    cpu_ms_per_frame: null,
    status: statuses.counts,
    gnss: log.gnss,
    lidar: rig.lidar.length > 0 ? log.lidar : null,
    sigma: { horizontal: spreadOf(sigma.smoothed.horizontal), vertical: spreadOf(sigma.smoothed.vertical) },
    separation: separation.figures,
    errors: errors?.figures ?? null,
    gnss_outage: outage
      ? {
          spans: outageTest.spans,
          withheld_fixes: outage.smoothed.withheld,
          other_fixes: outage.smoothed.other,
          unfit_fixes: outage.unfit,
          live: outage.live.figures,
          smoothed: outage.smoothed.figures,
        }
      : null,
    map: null,
    clocks: log.clockFigures(),
    timing: timingOf(end),
    ...warnings.close(end.rejected),
  };
  const drawn = {
    statuses: statuses.runs,
    sigma,
    separation: separation.series,
    reference: errors?.shown ?? null,
    clocks,
  };
  return {
    summary,
    rig,
    track,
    ...drawn,
    outage: outage ? { live: outage.live.series, smoothed: outage.smoothed.series } : null,
  };
}
