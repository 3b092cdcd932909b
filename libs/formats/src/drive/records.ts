// Turns the sensors' readings into one sequence of messages.
import type { Rig, SensorMessage } from "@fleetpose/messages";
import type { Findings, FindingsLog } from "../io/findings.ts";
import { driveTime, type Sensor } from "./sensor.ts";
import { earlier, type Stamped } from "./stream.ts";

const LONGEST_BATCH = 100_000_000n;
/** Far below the schemas' limit, which a stuck clock would otherwise reach. */
const LARGEST_BATCH = 1000;

interface Timed {
  readonly message: SensorMessage;
  readonly time: bigint;
}

function* batches<Sample extends Stamped>(samples: Iterable<Sample>): Generator<Sample[]> {
  let batch: Sample[] = [];
  for (const sample of samples) {
    const fits =
      batch.length === 0 ||
      (sample.time >= batch[batch.length - 1].time && sample.time - batch[0].time < LONGEST_BATCH);
    if (!fits || batch.length === LARGEST_BATCH) {
      yield batch;
      batch = [];
    }
    batch.push(sample);
  }
  if (batch.length > 0) yield batch;
}

function* messagesOf(sensor: Sensor, { vehicle, drive }: Rig, findings: Findings): Generator<Timed> {
  let sequence = 0;
  const timed = (type: SensorMessage["type"], last: Stamped, fields: object): Timed => ({
    message: { type, value: { vehicle, drive, sensor: sensor.name, sequence: sequence++, ...fields } } as SensorMessage,
    time: driveTime(last, sensor.clock),
  });
  switch (sensor.kind) {
    case "imu":
    case "wheel":
      for (const samples of batches<Stamped>(sensor.stream.read(findings))) {
        yield timed(sensor.kind === "imu" ? "ImuBatch" : "WheelBatch", samples[samples.length - 1], { samples });
      }
      return;
    case "gnss":
      for (const epoch of sensor.stream.read(findings)) {
        yield timed("GnssEpoch", epoch, { time: epoch.time, arrival: epoch.arrival, solution: epoch.solution });
      }
      return;
    case "lidar":
      for (const sweep of sensor.stream.read(findings)) {
        const { time, arrival, duration, points } = sweep;
        yield timed("LidarSweep", sweep, { time, arrival, duration, points });
      }
      return;
    case "pulse":
      for (const pulse of sensor.stream.read(findings)) yield timed("Pulse", pulse, { time: pulse.time });
      return;
    case "reference":
      for (const pose of sensor.stream.read(findings)) {
        const { time, place, position, rotation } = pose;
        yield timed("ReferencePose", pose, { sample: { time, place, position, rotation } });
      }
  }
}

/** One sensor's messages, seen two ahead, so that a stray stamp in the future does not hold back those behind it. */
class Lane {
  count = 0;
  readonly sensor: string;
  readonly #messages: Generator<Timed>;
  readonly #ahead: Timed[] = [];

  constructor(sensor: string, messages: Generator<Timed>) {
    this.sensor = sensor;
    this.#messages = messages;
  }

  /** Null once it is used up. */
  due(): bigint | null {
    while (this.#ahead.length < 2) {
      const next = this.#messages.next();
      if (next.done) break;
      this.#ahead.push(next.value);
    }
    const [first, second = first] = this.#ahead;
    if (!first) return null;
    return earlier(first.time, second.time);
  }

  take(): SensorMessage {
    this.count++;
    return this.#ahead.splice(0, 1)[0].message;
  }

  close(): void {
    this.#messages.return(undefined);
  }
}

/** The rig, every sensor's messages in event time, and the end record. */
export function* mergeRecords(
  rig: Rig,
  sensors: readonly Sensor[],
  end: bigint,
  log: FindingsLog,
): Generator<SensorMessage> {
  yield { type: "Rig", value: rig };
  const lanes = sensors.map((sensor) => new Lane(sensor.name, messagesOf(sensor, rig, log.of(sensor.name))));
  try {
    for (;;) {
      let [next, earliest]: [Lane | null, bigint] = [null, 0n];
      for (const lane of lanes) {
        const due = lane.due();
        if (due !== null && (!next || due < earliest)) [next, earliest] = [lane, due];
      }
      if (!next) break;
      yield next.take();
    }
  } finally {
    for (const lane of lanes) lane.close();
  }
  const streams = lanes.map(({ sensor, count }) => ({ sensor, count }));
  const { vehicle, drive } = rig;
  yield {
    type: "DriveEnd",
    value: { vehicle, drive, time: end, streams, notices: log.notices, rejected: log.rejected },
  };
}
