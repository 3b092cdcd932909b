export { anglesOf, COMPASS_RADIANS } from "./attitude-angles.ts";
export {
  ODOMETRY_CSV_HEADER,
  odometryCsvLine,
  POSE_CSV_HEADER,
  type PoseRow,
  poseCsvLine,
  tumLine,
} from "./pose-csv.ts";
export { readTrajectory, type TrajectoryFile, type TrajectoryFormat } from "./read-trajectory.ts";
export { referenceSamples } from "./reference-samples.ts";
export { forwardRightDown, type NavigationState, sbetRecord, smrmsgRecord } from "./sbet-records.ts";
