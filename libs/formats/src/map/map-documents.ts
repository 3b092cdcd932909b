// The JSON documents of a map store. docs/mapping.md describes them.
import { FleetposeError } from "@fleetpose/errors";
import { isValidId } from "@fleetpose/messages";
import { z } from "zod";
import { MAX_MAP_KEYFRAMES } from "./map-model.ts";

export const FORMAT = "fleetpose-map";
export const FORMAT_VERSION = 1;

const number = z.number();
const sigma = number.positive();
const count = z.int().min(0).max(MAX_MAP_KEYFRAMES);
const hash = z.string().regex(/^[0-9a-f]{64}$/);
const id = z.string().refine(isValidId);
const origin = z.object({ latitude: number, longitude: number, height: number }).nullable();
const pose = z.object({
  rotation: z.tuple([number, number, number, number]),
  translation: z.tuple([number, number, number]),
});

export const MANIFEST = z.object({
  format: z.literal(FORMAT),
  formatVersion: z.literal(FORMAT_VERSION),
  origin,
  graph: hash,
  drives: z.array(z.object({ vehicle: id, drive: id, keyframes: count, addedIn: z.int(), record: hash })).min(1),
});

export const GRAPH = z.object({
  poses: z.array(pose),
  sigmas: z.array(number),
  closures: z.array(
    z.object({
      nodes: z.tuple([count, count]),
      firstFromSecond: pose,
      whitener: z.array(number).refine(({ length }) => length > 0 && length <= 36 && length % 6 === 0),
    }),
  ),
});

export const DRIVE = z.object({
  origin,
  voxelSize: sigma,
  bodyFromSensor: pose,
  keyframes: z
    .array(
      z.object({
        time: number,
        worldFromBody: pose,
        stepSigmas: z.tuple([sigma, sigma]),
        tiltSigma: sigma.nullable(),
        headingSigma: sigma.nullable(),
        fixSigmas: z.tuple([sigma, sigma]).nullable(),
      }),
    )
    .min(1),
  descriptors: hash,
  tiles: z.array(z.object({ square: z.tuple([z.int(), z.int()]), keyframes: z.array(count), clouds: hash })),
});

export type Manifest = z.infer<typeof MANIFEST>;
export type DriveDocument = z.infer<typeof DRIVE>;

export function damaged(path: string, fault: string): FleetposeError {
  return new FleetposeError(
    "file-unreadable",
    `The map file ${path} ${fault}. Restore it from a copy, or use another version of the map.`,
  );
}

export function parseDocument<Shape extends z.ZodType>(shape: Shape, text: string, path: string): z.infer<Shape> {
  let content: { format?: unknown; formatVersion?: unknown } | null;
  try {
    content = JSON.parse(text);
  } catch {
    throw damaged(path, "is not JSON");
  }
  if (content?.format === FORMAT && Number(content.formatVersion) > FORMAT_VERSION) {
    const fault = `${path} is in version ${Number(content.formatVersion)} of the map format`;
    throw new FleetposeError("format-unknown", `${fault}, which is newer than this release. Upgrade fleetpose.`);
  }
  const { data, error } = shape.safeParse(content);
  if (error) throw damaged(path, `has no valid ${error.issues[0].path.join(".") || "content"}`);
  return data;
}
