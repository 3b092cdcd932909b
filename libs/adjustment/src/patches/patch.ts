// A patch is a run of numbers that stands for a few neighbouring points, which one scanner measured at about one time.

/** x, y, z, as measured. */
export const CENTRE = 0;
/** A plane's normal, or a post's direction. */
export const AXIS = 3;
export const TIME = 6;
/** Variance of the points across the plane, or around the post. */
export const SPREAD = 7;
/** Variance of the direction of AXIS, in radians squared. */
export const TILT = 8;
/** Metres from the centre that the points reach. */
export const RADIUS = 9;
export const KIND = 10;
export const SCANNER = 11;
/** x and y of about where the scanner was, as told by the cloud alone. */
export const VANTAGE = 12;
export const PATCH_SIZE = 14;

/** The normal of a `facing` plane points to the side from which it was seen. A post is too thin to have a surface. */
export const Kind = { plane: 0, facing: 1, post: 2 } as const;

/** Metres from its first point that a patch may reach. */
export const WIDEST_PATCH = 2;
