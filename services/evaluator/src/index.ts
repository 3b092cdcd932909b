export { evaluatorStage } from "./evaluator.ts";
