export interface TransformationFigures {
  readonly name: string;
  /** Such as "EPSG:4833". Null for what a user's file defines. */
  readonly code: string | null;
  /** As the register states it. */
  readonly accuracy_m: number | null;
  /** The file's name. */
  readonly grid: string | null;
}

/** The way from the fixes to a system's positions, or to its heights. */
export interface ConversionFigures {
  /** In the order of use. None where the fixes are in that datum already. */
  readonly steps: readonly TransformationFigures[];
  /** Their sum. Null if one states none. */
  readonly accuracy_m: number | null;
  /** A file that would be more accurate, and where to get it. */
  readonly better_grid: string | null;
}

/** The key `coordinates` of summary.json. */
export interface CoordinateFigures {
  /** As it was asked for, and as its definition names it. */
  readonly crs: string;
  readonly name: string;
  readonly fix_datum: string;
  /** The rig does not state it. */
  readonly fix_datum_assumed: boolean;
  /** What the heights are above. */
  readonly heights: string;
  readonly horizontal: ConversionFigures;
  /** Null for heights above an ellipsoid. */
  readonly vertical: ConversionFigures | null;
  /** The edition of the EPSG register. */
  readonly register: string;
}

export function stepsText({ steps }: ConversionFigures): string {
  const texts = steps.map(({ name, code, grid }) => `${name}${code ? `, ${code}` : ""}${grid ? `, by ${grid}` : ""}`);
  return texts.join("; then ");
}

export function conversionText(conversion: ConversionFigures): string {
  const { steps, accuracy_m: accuracy } = conversion;
  if (steps.length === 0) return "none: the fixes are in its datum";
  return `${stepsText(conversion)}: ${accuracy === null ? "no stated accuracy" : `stated to ${accuracy} m`}`;
}

export function fixDatumText({ fix_datum: datum, fix_datum_assumed: isAssumed }: CoordinateFigures): string {
  return `${datum}, ${isAssumed ? "assumed" : "as the rig says"}`;
}
