import {
  type CoordinateFigures,
  conversionText,
  fixDatumText,
  type ResidualFigures,
  type RunSummary,
} from "@fleetpose/report";

/** A label and its text. A line with no text is left out. */
type Line = [string, string | null];

function coordinateLines(coordinates: CoordinateFigures): Line[] {
  const { name, heights, horizontal, vertical } = coordinates;
  return [
    ["coordinates", `${name}; heights: ${heights}; fixes: ${fixDatumText(coordinates)}`],
    ["transformation", horizontal.steps.length > 0 ? conversionText(horizontal) : null],
    ["geoid", vertical && conversionText(vertical)],
    ["better grid", horizontal.better_grid],
    ["better geoid", vertical?.better_grid ?? null],
  ];
}

function residualText(figures: ResidualFigures | null | undefined): string | null {
  return figures ? `${figures.count}: ${figures.rms_m.toFixed(3)} m RMS, ${figures.max_m.toFixed(3)} m at most` : null;
}

export function surveyLines({ coordinates, control, sbet }: RunSummary): Line[] {
  return [
    ...(coordinates ? coordinateLines(coordinates) : []),
    ["control points", residualText(control?.control)],
    ["check points", residualText(control?.check)],
    ["SBET", sbet ? `${sbet.records} records at ${sbet.rate_hz.toFixed(0)} Hz, GPS week ${sbet.gps_week}` : null],
  ];
}
