// What the lever arm and the baselines each contribute, on the simulated highway with no LiDAR to hide it.
import { DEGREE, vec3 } from "@fleetpose/geometry";
import type { Message } from "@fleetpose/messages";
import { distances, type RunOptions, rms, runSimulated } from "../support/simulated-run.ts";
import { type BenchOptions, printTable } from "./table.ts";

/** The rig of someone who takes the first antenna for the IMU. The baselines keep their vectors. */
function forgetLeverArm(message: Message): Message {
  if (message.type !== "Rig") return message;
  const { gnss } = message.value;
  return {
    type: "Rig",
    value: {
      ...message.value,
      gnss: gnss.map((mount) => ({ ...mount, leverArm: vec3.sub(mount.leverArm, gnss[0].leverArm) })),
    },
  };
}

const VARIANTS: Record<string, RunOptions> = {
  neither: { baselines: false, edit: forgetLeverArm },
  "lever arm": { baselines: false },
  baselines: { edit: forgetLeverArm },
  both: {},
};

export function benchAiding({ seeds }: BenchOptions): void {
  const rows = Object.entries(VARIANTS).map(([name, variant]) => {
    const runs = Array.from({ length: seeds }, (_, i) =>
      runSimulated("highway", { ...variant, seed: i + 1, duration: 120, without: ["lidar"] }),
    );
    const [live, smoothed] = [runs.flatMap((run) => run.live), runs.flatMap((run) => run.smoothed)];
    const angles = [0, 1, 2].map((axis) =>
      (rms(smoothed.map(({ attitudeError }) => attitudeError[axis])) / DEGREE).toFixed(3),
    );
    const waited = live.filter(({ status }) => status === "no_heading").length / 10 / seeds;
    return [name, rms(distances(smoothed)).toFixed(2), ...angles, waited.toFixed(1)];
  });
  printTable(
    `Simulated: 120 s of highway with no LiDAR, RMS over ${seeds} seeds`,
    ["Given", "Position, m", "Roll, °", "Pitch, °", "Yaw, °", "Seconds to the heading"],
    rows,
  );
}
