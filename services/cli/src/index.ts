// The library API. Whatever is exported here keeps working in every later release, so it is small on purpose.
export { type ErrorCode, FleetposeError } from "@fleetpose/errors";
export { type LocalizeOptions, localize, type RunSummary, type SummaryWarning } from "./localize.ts";
