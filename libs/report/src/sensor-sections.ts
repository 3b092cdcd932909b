import { DEGREE, so3 } from "@fleetpose/geometry";
import type { ClockSource, Rig, SensorClock } from "@fleetpose/messages";
import { section, table } from "./blocks.ts";
import { html, type Markup } from "./markup.ts";
import type { ReportInput } from "./report-input.ts";
import type { RunSummary } from "./run-summary.ts";
import { type Curve, type TimeLine, timeChart } from "./time-chart.ts";
import { COLOURS, count, decimal, elapsed, NONE } from "./wording.ts";

/** Seconds. A clock whose offset changes by less is not drawn. */
const LEAST_CLOCK_CHANGE = 1e-4;

const CLOCK_SOURCES: Record<ClockSource, string> = {
  shared: "Shared clock",
  free_running: "Free-running",
  arrival: "Host stamps",
  pps: "Pulse per second",
  trigger: "Triggered",
  validity_pulse: "Validity pulses",
};

function milliseconds(seconds: number): string {
  return decimal(1000 * seconds, 2);
}

function clockCurves({ clocks, summary }: ReportInput): Curve[] {
  const colours = Object.values(COLOURS);
  const changes = [...clocks].map(([label, { times, values }]) => ({
    label,
    series: { times, values: Float64Array.from(values, (offset) => 1000 * (offset - summary.clocks[label].offset_s)) },
  }));
  return changes
    .filter(({ series }) => series.values.some((change) => Math.abs(change) > 1000 * LEAST_CLOCK_CHANGE))
    .map((curve, i) => ({ ...curve, colour: colours[i % colours.length] }));
}

export function timingSection(input: ReportInput, timeLine: TimeLine): Markup {
  const clocks = new Map(Object.entries(input.summary.clocks));
  const rows = Object.entries(input.summary.timing).map(([sensor, timing]) => {
    const clock = clocks.get(sensor);
    const errors = [timing.mean_s, timing.mean_absolute_s, timing.std_s, timing.rms_s, timing.max_s];
    return [
      sensor,
      count(timing.count),
      timing.period_s > 0 ? decimal(1 / timing.period_s, 1) : NONE,
      ...errors.map(milliseconds),
      clock ? decimal(clock.offset_s, 4) : NONE,
      clock ? decimal(clock.drift_ppm, 1) : NONE,
    ];
  });
  const curves = clockCurves(input);
  return section(
    "Timing and clocks",
    "Mean to Largest give the error of each interval against the sensor's usual one, in milliseconds. The offset is what was added to its stamps at mid-drive.",
    table(
      "numbers",
      [
        "Sensor",
        "Records",
        "Rate (Hz)",
        "Mean",
        "Mean abs.",
        "Std. dev.",
        "RMS",
        "Largest",
        "Offset (s)",
        "Drift (ppm)",
      ],
      rows,
    ),
    curves.length > 0 && timeChart(timeLine, "Clock offset, less that at mid-drive (ms)", curves, 1),
  );
}

export function warningsSection(summary: RunSummary): Markup {
  const { warnings, rejected } = summary;
  const counts = rejected.map(({ sensor, reason, count: records }) => [sensor, reason, count(records)]);
  const rows = new Map<string, [times: string, sensor: string, text: string]>();
  for (const { time, until, sensor, text } of warnings) {
    const earlier = rows.get(`${sensor} ${text}`)?.[0];
    const end = until === undefined ? "" : ` to ${elapsed(until - summary.start)}`;
    const when = time === null ? NONE : `${elapsed(time - summary.start)}${end}`;
    rows.set(`${sensor} ${text}`, [earlier ? `${earlier}, ${when}` : when, sensor ?? NONE, text]);
  }
  return html`<section id="warnings"><h2>Warnings and rejected records</h2>
${rows.size > 0 ? table("text", ["Time", "Sensor", "Warning"], [...rows.values()]) : html`<p>There was no warning.</p>`}
${counts.length > 0 ? table("text", ["Sensor", "Rejected as", "Records"], counts) : html`<p>No record was rejected.</p>`}
</section>`;
}

export function rigSection({ imu, gnss, lidar, wheel, reference, platform }: Rig): Markup {
  const triple = (values: readonly number[], digits: number): string =>
    values.map((value) => decimal(value, digits)).join(", ");
  const row = (
    kind: string,
    mount: { name: string; clock: SensorClock },
    position = NONE,
    rotation = NONE,
  ): string[] => {
    const { source, scale, offset } = mount.clock;
    return [
      mount.name,
      kind,
      position,
      rotation,
      `${CLOCK_SOURCES[source]}, ${scale.toUpperCase()}${offset ? `, offset ${decimal(offset, 4)} s` : ""}`,
    ];
  };
  const rows = [
    imu && row("IMU", imu, triple([0, 0, 0], 3), triple([0, 0, 0], 2)),
    ...gnss.map((mount) => row("GNSS antenna", mount, triple(mount.leverArm, 3))),
    ...lidar.map((mount) => {
      const angles = so3.toRollPitchYaw(mount.bodyFromLidar.rotation).map((angle) => angle / DEGREE);
      return row("LiDAR", mount, triple(mount.bodyFromLidar.translation, 3), triple(angles, 2));
    }),
    wheel && row("Wheel speed", wheel),
    reference && row("Reference", reference, triple(reference.leverArm, 3)),
  ];
  return section(
    "Rig",
    `The sensors that were used, as stated, in the body frame. Every position in this report is that of the body frame's origin. The platform is ${platform === "wheeled" ? "a wheeled vehicle" : "free to move in any direction"}.`,
    table(
      "text",
      ["Sensor", "Kind", "x, y, z (m)", "Roll, pitch, yaw (°)", "Clock"],
      rows.filter((cells) => cells !== null),
    ),
  );
}
