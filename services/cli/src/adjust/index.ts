export { adjustSurvey } from "./adjust-survey.ts";
export { inputsOf, passesOf } from "./job.ts";
export { ResultFolder } from "./result-folder.ts";
export { summaryText, warningText } from "./terminal-text.ts";
