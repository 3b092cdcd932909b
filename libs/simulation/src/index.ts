export { FAULT_KINDS, type Fault, type FaultRequest, parseFault } from "./faults.ts";
export { writeDrive } from "./folder/write-drive.ts";
export { liar } from "./lies.ts";
export type { SimulationOptions } from "./options.ts";
export { Random } from "./random.ts";
export { SCENARIO_NAMES, type ScenarioName } from "./scenarios/catalogue.ts";
export { type SimulatedDrive, simulateDrive, type Truth } from "./simulate-drive.ts";
export * from "./survey/index.ts";
