export interface MapOptions {
  /** A map to localize in: the version that the rig names, or else the newest. */
  readonly map?: string;
  /** A map to which the drive is added, as a new version. It is started if need be. */
  readonly saveMap?: string;
  /** A .las, .ply or .pcd file for every point of the drive. */
  readonly las?: string;
  /**
   * Its coordinate system: one EPSG code or two, a file of well-known text, or "local". The drive's UTM zone unless given.
   * The trajectory is written in it too.
   */
  readonly crs?: string;
  /** NTv2, GTX or GeoTIFF files: the datum shift and the geoid of that system. */
  readonly grid?: readonly string[];
  /** Tables of marked points: where a cloud without them shows each, and where it was surveyed. */
  readonly control?: readonly string[];
  /** Also writes an SBET and its smrmsg, at the IMU's rate. The cloud is then placed by it. */
  readonly sbet?: boolean;
  /** Metres: keeps one of its points in each cube of this side. */
  readonly thin?: number;
}
