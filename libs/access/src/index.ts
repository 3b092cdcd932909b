export { checkExposure, identify } from "./guard.ts";
export { Refusal } from "./refusal.ts";
export { OPERATOR, Tokens } from "./tokens.ts";
