// What the summary says of the control points, and the warnings that they earn.
import { quantile } from "@fleetpose/evaluation";
import type { Notice } from "@fleetpose/messages";
import type { ControlFigures, ControlPointFigures, ResidualFigures } from "@fleetpose/report";

/** Ids that a warning spells out. */
const MOST_NAMED = 10;

export function lengthOf(residual: readonly (number | null)[]): number {
  return Math.hypot(...residual.map((axis) => axis ?? 0));
}

function residualFigures(
  points: readonly ControlPointFigures[],
  use: ControlPointFigures["use"],
): ResidualFigures | null {
  const lengths = points.filter((point) => point.use === use).map(({ after_m }) => lengthOf(after_m));
  if (lengths.length === 0) return null;
  return {
    count: lengths.length,
    rms_m: Math.hypot(...lengths) / Math.sqrt(lengths.length),
    max_m: Math.max(...lengths),
  };
}

export function controlFigures(points: readonly ControlPointFigures[]): ControlFigures {
  return { control: residualFigures(points, "control"), check: residualFigures(points, "check"), points };
}

export function listed(ids: readonly string[]): string {
  return ids.slice(0, MOST_NAMED).join(", ") + (ids.length > MOST_NAMED ? ` and ${ids.length - MOST_NAMED} more` : "");
}

/** A wrong datum or geoid shows as what all residuals share. */
export function commonOffsetText(points: readonly ControlPointFigures[]): string {
  const parts = ["east", "north", "up"].flatMap((name, axis) => {
    const values = points.flatMap(({ before_m }) => before_m[axis] ?? []);
    return values.length > 0 ? `${quantile(values, 0.5).toFixed(2)} m ${name}` : [];
  });
  return parts.join(", ");
}

export function misfitNotices(points: readonly ControlPointFigures[]): Notice[] {
  return points
    .filter(({ use }) => use === "misfit")
    .map(({ id, after_m }) => ({
      code: "mark-misfit",
      sensor: null,
      time: null,
      text: `The control point ${id} is ${lengthOf(after_m).toFixed(3)} m from where the other points and the sensors put it, and lost its weight. Check its coordinates, and that it was picked rightly.`,
    }));
}
