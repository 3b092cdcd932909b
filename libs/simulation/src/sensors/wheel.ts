import { so3 } from "@fleetpose/geometry";
import { kinematicsAt, type Trajectory } from "../motion/trajectory.ts";
import { batched, type Cadence, type Channel, type Emission } from "./channel.ts";

export const WHEEL_CADENCE: Cadence = { first: 0.007, period: 0.02 };

// m/s
const NOISE = 0.03;
const RESOLUTION = 0.01;

/** m/s. Below it the encoder's teeth pass too seldom, and it reads zero. */
const LEAST_SPEED = 0.02;

/** The rear axle's forward speed, from tyres that are 1 to 3% larger or smaller than the odometer takes them for. */
export function wheelRecords(channel: Channel, worldFromVehicle: Trajectory): Generator<Emission> {
  const random = channel.random("speed");
  const scale = 1 + random.sign() * random.between(0.01, 0.03);
  const measure = (time: number): { speed: number } => {
    const { pose, velocity } = kinematicsAt(worldFromVehicle, time);
    const [forward] = so3.unrotate(pose.rotation, velocity);
    const steps = Math.round((scale * forward + NOISE * random.normal()) / RESOLUTION);
    return { speed: forward < LEAST_SPEED ? 0 : Math.max(steps, 0) * RESOLUTION };
  };
  return batched(channel, measure, (value) => ({ type: "WheelBatch", value }));
}
