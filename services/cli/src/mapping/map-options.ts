export interface MapOptions {
  /** A map to localize in: the version that the rig names, or else the newest. */
  readonly map?: string;
  /** A map to which the drive is added, as a new version. It is started if need be. */
  readonly saveMap?: string;
  /** A .las, .ply or .pcd file for every point of the drive. */
  readonly las?: string;
  /** Its coordinate system: an EPSG code, a file of well-known text, or "local". The drive's UTM zone unless given. */
  readonly crs?: string;
  /** Metres: keeps one of its points in each cube of this side. */
  readonly thin?: number;
}
