import { country } from "./country.ts";
import { harbour } from "./harbour.ts";
import { highway } from "./highway.ts";
import { industrial } from "./industrial.ts";
import { loop } from "./loop.ts";
import { terraces } from "./terraces.ts";
import { tunnel } from "./tunnel.ts";

export const SCENARIOS = { industrial, harbour, highway, tunnel, loop, country, terraces } as const;

export type ScenarioName = keyof typeof SCENARIOS;

export const SCENARIO_NAMES = Object.keys(SCENARIOS) as readonly ScenarioName[];
