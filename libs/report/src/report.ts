import type { ReportInput } from "./report-input.ts";

export function renderReport(input: ReportInput): string {
  return `<!doctype html><title>${input.summary.frames} frames</title>`;
}
