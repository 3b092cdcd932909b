export * from "./constraints.ts";
export { PoseGraph } from "./pose-graph.ts";
