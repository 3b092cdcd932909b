import { FleetposeError } from "@fleetpose/errors";
import { z } from "zod";

const DAY = 86_400;

const sensor = z.enum(["imu", "gnss", "gnss2", "gnss3", "lidar", "lidar2", "wheel"]);
const within = (limit: number): z.ZodNumber => z.number().min(-limit).max(limit);
const share = z.number().min(0).max(1);
/** Seconds from the drive's start. */
const moment = z.number().min(0).max(DAY);
const span = { from: moment.default(0), to: moment.default(DAY) };
/** RMS error of the intervals between the host's stamps, in seconds: the published figure unless given. */
const jitter = z.number().min(0).max(0.1).optional();
const pulses = { sensor, jitter, lost: share.default(0) };
const part = z.enum(["gyro", "accel", "both"]);
/** m/s. */
const bias = within(100).default(0);

function fault<Kind extends string, Shape extends z.ZodRawShape>(
  kind: Kind,
  shape: Shape,
): z.ZodObject<{ kind: z.ZodLiteral<Kind> } & Shape, z.core.$strict> {
  return z.strictObject({ kind: z.literal(kind), ...shape });
}

/** docs/simulation.md says what each does. */
const FAULT = z.discriminatedUnion("kind", [
  fault("clock-offset", { sensor, seconds: within(DAY) }),
  fault("clock-drift", { sensor, ppm: within(10_000) }),
  fault("clock-step", { sensor, at: moment, seconds: within(DAY) }),
  fault("shared-clock", { sensor }),
  fault("host-stamps", { sensor, jitter }),
  fault("power-on", { sensor, jitter }),
  fault("pps", { sensor, jitter, restart: z.boolean().default(false) }),
  fault("trigger", { ...pulses, delay: z.number().min(0).max(1).default(0) }),
  fault("validity-pulse", pulses),
  fault("drop", { sensor, share }),
  fault("silence", { sensor, ...span }),
  fault("gnss-outage", span),
  fault("fix-jump", { at: moment, metres: within(10_000).default(5), seconds: moment.default(0) }),
  fault("cover", { sensor: z.enum(["lidar", "lidar2"]).default("lidar"), share: share.default(0.5), ...span }),
  fault("self-returns", {}),
  fault("wrong-lever-arm", { x: within(100).default(0), y: within(100).default(0), z: within(100).default(0) }),
  fault("wrong-lidar-rotation", {
    roll: within(180).default(0),
    pitch: within(180).default(0),
    yaw: within(180).default(0),
  }),
  fault("second-lidar", {}),
  fault("freeze", { sensor, ...span }),
  fault("imu-axis", { part, axis: z.enum(["x", "y", "z", "all"]), factor: within(100).default(-1), ...span }),
  fault("imu-swap", { part, axis: z.enum(["xy", "yz", "xz"]), ...span }),
  fault("imu-offset", { part, axis: z.enum(["x", "y", "z"]), by: within(100), ...span }),
  fault("velocity-ned", span),
  fault("velocity-bias", { east: bias, north: bias, up: bias, ...span }),
  fault("float-flaps", { seconds: z.number().min(0.1).max(DAY).default(8), ...span }),
  fault("baseline-turn", { degrees: within(180).default(180), ...span }),
  fault("wheel-scale", { factor: within(100).default(0), ...span }),
  fault("wheel-unsigned", span),
  fault("wheel-dead-band", { speed: z.number().min(0).max(100).default(0.8), ...span }),
  fault("lidar-turn", { degrees: within(180).default(180), ...span }),
  fault("lidar-mirror", span),
  fault("lidar-in-world", span),
]);

/** A fault as it is asked for. */
export type FaultRequest = z.input<typeof FAULT>;

/** A fault with its defaults filled in. */
export type Fault = z.output<typeof FAULT>;

export type FaultOf<Kind extends Fault["kind"]> = Extract<Fault, { kind: Kind }>;

const SETTINGS = new Map<string, string[]>(
  FAULT.options.map(({ shape }) => [shape.kind.value, Object.keys(shape).filter((key) => key !== "kind")]),
);

export const FAULT_KINDS: readonly string[] = [...SETTINGS.keys()];

function check(request: { readonly kind: string }): Fault {
  const { kind } = request;
  const settings = SETTINGS.get(kind);
  if (!settings)
    throw new FleetposeError("usage", `There is no fault "${kind}". Use one of: ${FAULT_KINDS.join(", ")}.`);
  const { data, error } = FAULT.safeParse(request);
  if (error) {
    const { path, message } = error.issues[0];
    const cure = settings.length > 0 ? `Its settings are: ${settings.join(", ")}.` : "It has no settings.";
    throw new FleetposeError("usage", `Fault ${[kind, ...path].join(", ")}: ${message}. ${cure}`);
  }
  if ("to" in data && data.to <= data.from) {
    throw new FleetposeError("usage", `Fault ${kind} runs from ${data.from} to ${data.to} s. Make "to" the later one.`);
  }
  return data;
}

function settingValue(text: string): string | number | boolean {
  if (text === "true" || text === "false") return text === "true";
  return text !== "" && Number.isFinite(Number(text)) ? Number(text) : text;
}

/** Checks a fault, given as an object or as the command takes it: `kind:key=value,key=value`. */
export function parseFault(request: FaultRequest | string): Fault {
  if (typeof request !== "string") return check(request);
  const [kind, ...rest] = request.split(":");
  const settings = rest
    .join(":")
    .split(",")
    .filter(Boolean)
    .map((setting) => {
      const [key, ...value] = setting.split("=");
      return [key.trim(), settingValue(value.join("=").trim())];
    });
  return check({ ...Object.fromEntries(settings), kind: kind.trim() });
}

/** The faults of some kinds; with a sensor's name, only those of that sensor. */
export function faultsOf<Kind extends Fault["kind"]>(
  faults: readonly Fault[],
  kinds: readonly Kind[],
  name?: string,
): FaultOf<Kind>[] {
  return faults.filter(
    (one): one is FaultOf<Kind> =>
      kinds.includes(one.kind as Kind) && (name === undefined || ("sensor" in one && one.sensor === name)),
  );
}
