export { compareDescriptors, describePlan, keyOf, type Likeness } from "./descriptor.ts";
export type { PlacedCloud } from "./plan.ts";
export { measureThickness, type Thicknesses } from "./sharpness.ts";
export * from "./submap.ts";
