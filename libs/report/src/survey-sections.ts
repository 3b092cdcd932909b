import { section, table } from "./blocks.ts";
import { conversionText, fixDatumText } from "./coordinate-figures.ts";
import type { Markup } from "./markup.ts";
import type { RunSummary } from "./run-summary.ts";
import type { ResidualFigures } from "./survey-figures.ts";
import { decimal, elapsed, length, NONE, plural } from "./wording.ts";

export function coordinatesSection({ coordinates }: RunSummary): Markup | null {
  if (!coordinates) return null;
  const { crs, name, heights, horizontal, vertical, register } = coordinates;
  const better = [horizontal, vertical].flatMap((conversion) => conversion?.better_grid ?? []);
  const rows = [
    ["System", `${name} (${crs})`],
    ["Heights", heights],
    ["Datum of the fixes", fixDatumText(coordinates)],
    ["Transformation", conversionText(horizontal)],
    ...(vertical ? [["Geoid", conversionText(vertical)]] : []),
    ...better.map((grid) => ["A better grid", grid]),
  ];
  const note = `Of the cloud, the control points and trajectory-crs.csv. Stated accuracies are those of the register (${register}), and come on top of the sigmas.`;
  return section("Coordinates", note, table("text", ["Item", "Used"], rows));
}

function residualText(name: string, figures: ResidualFigures | null): string {
  if (!figures) return `There is no ${name}.`;
  return `${plural(figures.count, name)}: ${length(figures.rms_m)} RMS, ${length(figures.max_m)} at most.`;
}

export function controlSection({ control, start }: RunSummary): Markup | null {
  if (!control) return null;
  const millimetres = (metres: number | null): string => (metres === null ? NONE : decimal(1000 * metres, 0));
  const inAll = (axes: readonly (number | null)[]): string => millimetres(Math.hypot(...axes.map((axis) => axis ?? 0)));
  const rows = control.points.map(({ id, time, use, before_m: before, after_m: after }) => [
    id,
    use === "misfit" ? "misfit: no weight" : use,
    elapsed(time - start),
    ...after.map(millimetres),
    inAll(after),
    inAll(before),
  ]);
  const note =
    "The cloud less the survey, in millimetres. Check points move nothing, so only they show the accuracy. " +
    `${residualText("check point", control.check)} ${residualText("control point", control.control)}`;
  const head = ["Point", "Use", "Time", "East", "North", "Up", "3D", "3D without control"];
  return section("Control and check points", note, table("numbers", head, rows));
}
