import { ID_RULE, isValidId } from "@fleetpose/messages";
import { z } from "zod";

/** Of each of `gnss` and `lidar`, as in the Rig's schema. */
const MAX_SENSORS_OF_A_KIND = 8;

function choice<const Values extends readonly [string, ...string[]]>(...values: Values): z.ZodType<Values[number]> {
  return z.preprocess((value) => (typeof value === "string" ? value.toLowerCase() : value), z.enum(values));
}

/** A user may spell m/s^2 as m/s² or m/s2, and deg/s as °/s or dps. */
function unit<const Values extends readonly [string, ...string[]]>(...values: Values): z.ZodType<Values[number]> {
  const respell = (text: string): string => text.replace(/s(²|2|\/s)$/i, "s^2").replace(/^(°\/s|dps)$/i, "deg/s");
  return z.preprocess((value) => (typeof value === "string" ? respell(value) : value), choice(...values));
}

const id = z.string().refine(isValidId, `must be ${ID_RULE}`);
const text = z.string().min(1);
const positive = z.number().positive();
const metres = z.number().min(-1000).max(1000);
const vector = z.tuple([metres, metres, metres], "must be three numbers in metres, such as [0.8, 0, 1.2]");
const quaternion = z
  .tuple([z.number(), z.number(), z.number(), z.number()], "must be a quaternion [x, y, z, w], such as [0, 0, 0, 1]")
  .refine((q) => Math.abs(Math.hypot(...q) - 1) < 0.02, "must be a quaternion [x, y, z, w] of length 1");
const column = z.union([text, z.int().min(1)], "must be a column's name, or its number from 1");
const mapVersion = z.preprocess(
  (value) => (typeof value === "number" ? `${value}` : value),
  z
    .string()
    .regex(/^[1-9]\d{0,8}(-[0-9a-f]{8})?$/, "must be a map's version, such as 3 or 3-9f2c1a7e; --map names its folder"),
);

const sensor = {
  file: text,
  topic: text,
  name: id.refine((name) => name.length <= 58, "must have at most 58 characters"),
  time_offset: z.number().min(-5e9).max(5e9),
  time_scale: choice("utc", "gps", "tai"),
  clock: choice("shared", "free_running", "arrival", "pps", "trigger", "validity_pulse"),
  pulses: text,
  arrivals: text,
};

const stamps = { time: column, arrival: column };
const axes = { ax: column, ay: column, az: column, gx: column, gy: column, gz: column };

const imu = z
  .strictObject({
    ...sensor,
    accel_unit: unit("m/s^2", "g", "mg"),
    gyro_unit: unit("rad/s", "deg/s"),
    accel_noise: positive,
    gyro_noise: positive,
    columns: z.strictObject({ ...stamps, ...axes }).partial(),
  })
  .partial();

const gnss = z
  .strictObject({
    ...sensor,
    lever_arm: vector,
    baseline: vector,
    velocity_topic: text,
    heights: choice("ellipsoid", "geoid"),
  })
  .partial();

const lidar = z
  .strictObject({
    ...sensor,
    translation: vector,
    rotation: quaternion,
    spin: choice("auto", "clockwise", "counterclockwise", "none"),
    start_azimuth_deg: z.number().min(-360).max(360),
    stamp: choice("start", "middle", "end"),
    calibration: text,
    length_unit: choice("m", "cm", "mm"),
    min_range: z.number().min(0).max(1000),
    voxel_size: z.number().min(0.01).max(100),
  })
  .partial();

const wheel = z
  .strictObject({
    ...sensor,
    speed_unit: choice("m/s", "km/h", "mph"),
    columns: z.strictObject({ ...stamps, speed: column }).partial(),
  })
  .partial();

const reference = z.strictObject({ ...sensor, lever_arm: vector }).partial();

export const RIG_FILE = z
  .strictObject({
    vehicle: id,
    drive: id,
    platform: choice("wheeled", "free"),
    max_delay: positive.max(600),
    estimate_clocks: z.boolean(),
    gnss_threshold: positive,
    map: mapVersion,
    datum: z.preprocess((value) => (typeof value === "number" ? `${value}` : value), text.max(100)),
    imu,
    gnss: z.array(gnss).max(MAX_SENSORS_OF_A_KIND),
    lidar: z.array(lidar).max(MAX_SENSORS_OF_A_KIND),
    wheel,
    reference,
  })
  .partial();

/** The contents of a rig.yaml. */
export type RigFile = z.infer<typeof RIG_FILE>;
export type ImuEntry = z.infer<typeof imu>;
export type GnssEntry = z.infer<typeof gnss>;
export type LidarEntry = z.infer<typeof lidar>;
export type WheelEntry = z.infer<typeof wheel>;
export type ReferenceEntry = z.infer<typeof reference>;
export type SensorEntry = Pick<ImuEntry, keyof typeof sensor>;

/** The keys that may stand at a path, such as ["lidar", 0]. */
export function keysAt(path: readonly PropertyKey[]): string[] {
  if (path.at(-1) === "columns") return Object.keys((path[0] === "imu" ? imu : wheel).shape.columns.unwrap().shape);
  const sections: Record<PropertyKey, z.ZodObject> = { imu, gnss, lidar, wheel, reference };
  return Object.keys((sections[path[0]] ?? RIG_FILE).shape);
}
