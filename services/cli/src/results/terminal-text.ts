import type { EvaluationJson } from "@fleetpose/evaluation";

/** Users' text may hold escape sequences, which a terminal would obey. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, " ");
}

const ALIGNED = {
  none: "not aligned",
  origin: "aligned at the first pose",
  se3: "aligned rigidly",
  sim3: "aligned with a scale",
};

function table(keys: readonly string[], rows: readonly (readonly [string, object | null])[]): string {
  const line = (label: string, cells: readonly string[]): string =>
    `${label.padEnd(22)}${cells.map((cell) => ` ${cell.padStart(13)}`).join("")}\n`;
  const body = rows.map(([label, row]) => {
    const figures = row as Record<string, number> | null;
    return figures
      ? line(
          label,
          keys.map((key) => figures[key].toFixed(6)),
        )
      : "";
  });
  return line("", keys) + body.join("");
}

export function driftText({ percent, deg_per_100m }: EvaluationJson["drift"], digits: number): string {
  if (percent === null) return "none: the path is not longer than 100 m";
  return `${percent.toFixed(digits)} %${deg_per_100m === null ? "" : `, ${deg_per_100m.toFixed(digits)} deg/100 m`}`;
}

export function evaluationText(figures: EvaluationJson): string {
  const { size, unit } = figures.rpe_delta;
  const step = `${size} ${size === 1 && unit === "frames" ? "frame" : unit}`;
  const scale = figures.align === "sim3" ? ` of ${figures.scale.toFixed(6)}` : "";
  return [
    `${figures.pairs} poses over ${figures.path_m.toFixed(1)} m, ${ALIGNED[figures.align]}${scale}\n`,
    table(
      ["rmse", "mean", "median", "std", "max"],
      [
        ["ATE (m)", figures.ate],
        [`RPE, ${step} (m)`, figures.rpe],
        [`RPE, ${step} (deg)`, figures.rpe_deg],
      ],
    ),
    table(
      ["rmse", "mean", "mean_absolute", "std", "max"],
      [
        ...Object.entries(figures.axes).map(([axis, row]) => [`${axis} (m)`, row] as const),
        ...Object.entries(figures.angles_deg ?? {}).map(([angle, row]) => [`${angle} (deg)`, row] as const),
      ],
    ),
    `drift: ${driftText(figures.drift, 6)}\n`,
  ].join("\n");
}
