export type { RunSummary } from "@fleetpose/report";
export { discardOnSignal } from "./interruption.ts";
export { McapFile } from "./mcap-file.ts";
export { type ResultOptions, ResultWriter, type RunExtras } from "./result-writer.ts";
export { printable, summaryText, warningLine } from "./terminal-text.ts";
