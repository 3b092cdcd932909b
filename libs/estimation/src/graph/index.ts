export {
  type AbsoluteConstraint,
  type Constraint,
  linearizeConstraint,
  type RelativeConstraint,
} from "./constraints.ts";
export { PoseGraph } from "./pose-graph.ts";
