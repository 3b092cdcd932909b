export { adjustSurvey } from "./adjust-survey.ts";
export { inputsOf, passesOf } from "./job.ts";
export { ADJUSTMENT_RESULTS } from "./pass-files.ts";
export { summaryText, warningText } from "./terminal-text.ts";
