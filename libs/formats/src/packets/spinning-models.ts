// Finds which Velodyne or Hesai some packets are of, and that unit's beams.
import { FleetposeError } from "@fleetpose/errors";
import type { Findings } from "../io/findings.ts";
import { fileBeside, MARKS, readBeams } from "./calibration.ts";
import { hesai, hesaiModelOf } from "./hesai.ts";
import { type Beam, SpinningDecoder, type SpinningModel } from "./spinning.ts";
import { VELODYNE_BYTES, velodyne, velodyneModelOf } from "./velodyne.ts";

export interface PacketOrigin {
  /** For messages. */
  readonly label: string;
  /** The file that holds the packets. A calibration is looked for beside it. */
  readonly recording: string;
  /** The file that the rig names. */
  readonly calibration: string | undefined;
}

/** The answer that most packets give, since one may be damaged. */
function commonest<Model>(models: readonly (Model | string)[], label: string): Model {
  const count = (model: Model | string): number => models.filter((other) => other === model).length;
  const [model = "no sensor"] = models.toSorted((a, b) => count(b) - count(a));
  if (typeof model !== "string") return model;
  throw new FleetposeError(
    "format-unknown",
    `${label} holds packets of ${model}, which is not known. Replay them through the sensor's ROS driver, and record its PointCloud2.`,
  );
}

function beamsIn(file: string, { name, beams, delayMicros }: SpinningModel): Beam[] {
  return readBeams(file, name, beams?.length ?? delayMicros.length);
}

export function velodyneDecoder(
  sample: readonly Buffer[],
  { label, recording, calibration }: PacketOrigin,
): SpinningDecoder {
  const model = commonest(sample.filter(({ length }) => length === VELODYNE_BYTES).map(velodyneModelOf), label);
  const file = calibration ?? fileBeside(recording, /\.ya?ml$/i, model.name, MARKS.velodyne);
  return new SpinningDecoder(model, file ? beamsIn(file, model) : (model.beams as Beam[]), velodyne(model));
}

export function hesaiDecoder(sample: readonly Buffer[], origin: PacketOrigin, findings: Findings): SpinningDecoder {
  const { label, recording, calibration } = origin;
  const model = commonest(sample.map(hesaiModelOf), label);
  const file = calibration ?? fileBeside(recording, /\.csv$/i, model.name, MARKS.hesai);
  const cure = `Put its angle correction file beside it as ${model.name}.csv, or name that as the LiDAR's \`calibration\`.`;
  const beams = file ? beamsIn(file, model) : model.beams;
  if (!beams)
    throw new FleetposeError("file-missing", `${label} is of a ${model.name}, whose beams differ by unit. ${cure}`);
  if (!file)
    findings.note(
      "calibration-missing",
      `${label} is decoded with a ${model.name}'s design angles, which may be 0.2° off. ${cure}`,
    );
  return new SpinningDecoder(model, beams, hesai(model));
}
