export type { ScanLine } from "./profiler.ts";
export { isSurveyName, type SimulatedPass, SURVEY_NAMES, type SurveyName, simulateSurvey } from "./simulate-survey.ts";
export type { SurveyOptions } from "./survey-scene.ts";
export { type SurveyFiles, writeSurvey } from "./write-survey.ts";
