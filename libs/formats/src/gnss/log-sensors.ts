// The sensors that a receiver's log may hold beside its fixes.
import { FleetposeError } from "@fleetpose/errors";
import type { WheelSample } from "@fleetpose/messages";
import { type ReferenceReading, type Stream, take } from "../drive/stream.ts";
import { QUIET } from "../io/findings.ts";
import { readHead } from "../io/input-file.ts";
import type { RawImu } from "../series/imu-units.ts";
import { openGnssFile } from "./gnss-file.ts";
import { openInsPoses, openNovatelImu } from "./novatel-sensors.ts";
import { type ReceiverFrame, receiverFrames } from "./receiver-frames.ts";
import { HNR_ATT, HNR_INS, openHighRatePoses } from "./ubx-high-rate.ts";
import { kindOfMeasured, measuredIn, openUbxImu, openUbxWheel } from "./ubx-sensors.ts";

/** `ins` is a navigation system's poses, and `corrected-imu` samples with gravity removed. */
export type LogContent = "gnss" | "imu" | "wheel" | "ins" | "corrected-imu";

/** Minutes of a log, in which every sensor has spoken. */
const HEAD_BYTES = 8 << 20;
const UBX_ESF = 0x10;

function contentsOfFrame(frame: ReceiverFrame): LogContent[] {
  if (frame.protocol === "ubx" && frame.id >> 8 === UBX_ESF)
    return measuredIn(frame.id, frame.payload).flatMap((measured) => kindOfMeasured(measured) ?? []);
  if (frame.protocol === "ubx" && frame.id === HNR_ATT) return ["ins"];
  if (frame.protocol === "ubx" && frame.id === HNR_INS) return ["imu"];
  if (frame.protocol !== "novatel") return ["gnss"];
  const { kind } = frame.log;
  if (kind.startsWith("rawImu")) return ["imu"];
  if (kind === "correctedImu") return ["corrected-imu"];
  return kind === "ins" || kind === "insExtended" ? ["gnss", "ins"] : kind.startsWith("ins") ? [] : ["gnss"];
}

export function contentsOfLog(path: string): Set<LogContent> {
  const contents = new Set<LogContent>();
  for (const frame of receiverFrames([readHead(path, HEAD_BYTES)], path, QUIET))
    for (const content of contentsOfFrame(frame)) contents.add(content);
  return contents;
}

export function correctedImuText(path: string): string {
  return `${path} has its IMU's samples only with gravity removed, so they are not used. Log RAWIMUSX.`;
}

export function openLogImu(path: string, format: string): RawImu {
  const contents = contentsOfLog(path);
  if (!contents.has("imu")) {
    const none = `${path} holds no IMU samples. Log NovAtel's RAWIMUSX, or u-blox's ESF-RAW or ESF-MEAS.`;
    throw new FleetposeError("bad-rig", contents.has("corrected-imu") ? correctedImuText(path) : none);
  }
  const stream = format === "novatel" ? openNovatelImu(path) : openUbxImu(path);
  return { stream, units: { accel_unit: "m/s^2", gyro_unit: "rad/s" }, prescribed: true };
}

/** The poses of the log's navigation system, if it has any. */
export function openLogPoses(path: string, format: string): Stream<ReferenceReading> | null {
  if (!contentsOfLog(path).has("ins")) return null;
  if (format === "novatel") return openInsPoses(path);
  const poses = openHighRatePoses(path);
  return take(poses.read(QUIET), 1).length > 0 ? poses : null;
}

export function openLogWheel(path: string): Stream<WheelSample> {
  if (contentsOfLog(path).has("wheel")) return openUbxWheel(path, openGnssFile(path, {}, { isFirst: false }));
  throw new FleetposeError("bad-rig", `${path} holds no wheel speeds. Log u-blox's ESF-MEAS.`);
}
