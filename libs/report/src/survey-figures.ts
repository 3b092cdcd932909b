/** One sight of a surveyed point. */
export interface ControlPointFigures {
  readonly id: string;
  /** Unix seconds. */
  readonly time: number;
  /** A misfit is a control point that lost its weight. */
  readonly use: "control" | "check" | "misfit";
  /** The cloud less the survey, along east, north and up: without and with the control. Null where it was not surveyed. */
  readonly before_m: readonly (number | null)[];
  readonly after_m: readonly (number | null)[];
}

/** Of the 3D residuals with the control. */
export interface ResidualFigures {
  readonly count: number;
  readonly rms_m: number;
  readonly max_m: number;
}

/** The key `control` of summary.json. */
export interface ControlFigures {
  /** Each is null where there is no such point. Misfits are in neither. */
  readonly control: ResidualFigures | null;
  readonly check: ResidualFigures | null;
  readonly points: readonly ControlPointFigures[];
}

/** A LiDAR in the SBET's body frame, whose axes are forward, right and down. */
export interface SbetMount {
  readonly name: string;
  readonly lever_arm_m: readonly number[];
  /** Roll, pitch and heading: Rz·Ry·Rx takes the LiDAR's coordinates to the body's. */
  readonly boresight_deg: readonly number[];
}

/** The key `sbet` of summary.json. */
export interface SbetFigures {
  readonly records: number;
  readonly rate_hz: number;
  /** From whose start its times count. */
  readonly gps_week: number;
  readonly lidars: readonly SbetMount[];
}
