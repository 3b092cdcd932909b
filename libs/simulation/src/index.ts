export { FAULT_KINDS, type FaultRequest } from "./faults.ts";
export { writeDrive } from "./folder/write-drive.ts";
export type { SimulationOptions } from "./options.ts";
export { SCENARIO_NAMES, type ScenarioName } from "./scenarios/catalogue.ts";
export { type SimulatedDrive, simulateDrive, type Truth } from "./simulate-drive.ts";
export * from "./survey/index.ts";
