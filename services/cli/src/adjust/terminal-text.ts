import { join } from "node:path";
import type { AdjustmentSummary, PassSummary } from "@fleetpose/report";
import { printable } from "../results/terminal-text.ts";

function metres(value: number): string {
  return `${value.toFixed(3)} m`;
}

function passLines(pass: PassSummary): string[] {
  const { shift_m: shift, cloud_to_cloud: distances, ties, unconstrained } = pass;
  const loose = ["along", "across", "up"].flatMap((direction) => {
    const stretches = unconstrained.filter(({ directions }) => directions.some((one) => one === direction));
    return stretches.length > 0
      ? `${stretches.reduce((sum, { length_m }) => sum + length_m, 0).toFixed(0)} m ${direction}`
      : [];
  });
  return [
    `${printable(pass.clouds.join(", "))}: ${pass.points} points, ${pass.distance_m.toFixed(0)} m, ${pass.sections} sections, ${ties.surface + ties.twin + ties.mark} ties`,
    `  moved by        ${metres(shift.rmse)} RMS, ${metres(shift.max)} at most`,
    ...(distances
      ? [
          `  cloud to cloud  ${metres(distances.before.median)} before, ${metres(distances.after.median)} after (median)`,
        ]
      : []),
    `  unconstrained   ${loose.join(", ") || "nowhere"}`,
  ];
}

export function warningText({ warnings }: AdjustmentSummary): string {
  return warnings.map(({ code, text }) => `warning: ${printable(text)} [${code}]\n`).join("");
}

export function summaryText({ passes }: AdjustmentSummary, out: string): string {
  return `${[...passes.flatMap(passLines), `Report: ${printable(join(out, "report.html"))}`].join("\n")}\n`;
}
