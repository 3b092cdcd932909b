import type { PipelineMessage, SensorMessage } from "./generated.ts";

/** Any record of any topic, with the name of its schema. */
export type Message = SensorMessage | PipelineMessage;

export type MessageType = Message["type"];

export type MessageOf<Type extends MessageType> = Extract<Message, { type: Type }>;

/** Event time in nanoseconds, on the clock that stamped the record: when its last measurement ends. */
export function eventTime(message: Message): bigint | null {
  switch (message.type) {
    case "ImuBatch":
    case "WheelBatch":
      return message.value.samples.at(-1)?.time ?? null;
    case "LidarSweep": {
      const { time, duration } = message.value;
      return Number.isFinite(duration * 1e9) ? time + BigInt(Math.round(duration * 1e9)) : time;
    }
    case "ReferencePose":
      return message.value.sample.time;
    case "Frame":
    case "OdometryStep":
      return message.value.measurements.time;
    case "Rejection":
      return null;
    default:
      return message.value.time;
  }
}
