// Simulated drives with something wrong in them.
import { DEGREE, so3, vec3 } from "@fleetpose/geometry";
import { describe, expect, test } from "vitest";
import { distances, honesty, largest, mean, rms, runSimulated } from "../support/simulated-run.ts";

const LIDAR = { duration: 25, columns: 450, gnss: "rtk" };
const INERTIAL = { duration: 70, gnss: "rtk", without: ["lidar"] };

const after = (poses, start) => poses.filter(({ time }) => time > start);
const textOf = ({ notices }, code) => notices.find((notice) => notice.code === code)?.text;
const listsIn = (text) => [...text.matchAll(/\[[^\]]*\]/g)].map(([list]) => JSON.parse(list));

function editFixes(change) {
  let first = null;
  return (message) => {
    if (message.type !== "GnssEpoch") return message;
    first ??= message.value.time;
    return {
      ...message,
      value: { ...message.value, solution: change(message.value.solution, Number(message.value.time - first) / 1e9) },
    };
  };
}

const movedNorth = (solution, metres) => ({
  ...solution,
  position: { ...solution.position, latitude: solution.position.latitude + metres / 6.371e6 },
});

describe("a wrong clock is found to 2 ms", () => {
  test.each([
    ["imu", 0.2, 300],
    ["imu", -0.2, -300],
    ["lidar", 0.08, 0],
  ])("%s, %f s and %i ppm off", (sensor, seconds, ppm) => {
    const run = runSimulated("industrial", {
      ...LIDAR,
      duration: 40,
      faults: [
        { kind: "clock-offset", sensor, seconds },
        { kind: "clock-drift", sensor, ppm },
      ],
    });
    expect(rms(run.clockErrors(sensor))).toBeLessThan(0.002);
    expect(rms(distances(run.smoothed))).toBeLessThan(0.03);
    expect(textOf(run, "clock-offset")).toContain(`time_offset of ${sensor}`);
  });

  // Only turns and stops show the clock here, so it takes the whole loop.
  test("against GNSS alone, and is left alone when the rig says so", () => {
    const options = { ...INERTIAL, duration: 145, faults: ["clock-offset:sensor=imu,seconds=0.15"] };
    expect(rms(runSimulated("industrial", options).clockErrors("imu"))).toBeLessThan(0.002);
    expect(
      mean(runSimulated("industrial", { ...options, duration: 20, rig: { estimateClocks: false } }).clockErrors("imu")),
    ).toBeCloseTo(0.15, 6);
  });
});

// A step forwards looks like a gap in the data, so only the motion can tell.
describe("a clock that steps 0.1 s forwards is found again, to 10 ms", () => {
  test.each([1, 2, 3])("from the fixes alone, seed %i", (seed) => {
    const run = runSimulated("industrial", {
      ...INERTIAL,
      seed,
      duration: 110,
      faults: ["clock-step:sensor=imu,at=40.03,seconds=0.1"],
    });
    expect(largest(run.clockErrors("imu").slice(-8))).toBeLessThan(0.01);
    expect(largest(distances(after(run.live, 80)))).toBeLessThan(0.08);
  });

  test("but samples that are only lost leave the clock alone", () => {
    let batches = 0;
    const cutShort = ({ type, value }) => ({ type, value: { ...value, samples: value.samples.slice(0, 1) } });
    const edit = (message) => (message.type === "ImuBatch" && ++batches % 150 === 0 ? cutShort(message) : message);
    expect(largest(runSimulated("industrial", { ...INERTIAL, edit }).clockErrors("imu"))).toBeLessThan(0.001);
  });

  test("with a LiDAR", () => {
    const run = runSimulated("industrial", {
      ...LIDAR,
      duration: 35,
      faults: ["clock-step:sensor=imu,at=15.03,seconds=0.1"],
    });
    expect(largest(run.clockErrors("imu").slice(-8))).toBeLessThan(0.01);
    expect(largest(distances(after(run.live, 28)))).toBeLessThan(0.06);
  });
});

describe("a wrong rig gets a warning with the better value", () => {
  test("for the lever arm", () => {
    const run = runSimulated("industrial", { ...INERTIAL, faults: ["wrong-lever-arm:x=0.3,y=-0.2"] });
    const [[x, y]] = listsIn(textOf(run, "lever-arm"));
    const [trueX, trueY] = run.drive.trueRig.gnss[0].leverArm;
    expect(Math.hypot(x - trueX, y - trueY)).toBeLessThan(0.05);
  });

  test("for the LiDAR's rotation", () => {
    const run = runSimulated("industrial", { ...LIDAR, faults: ["wrong-lidar-rotation:pitch=2,yaw=-3"] });
    const [better] = listsIn(textOf(run, "lidar-rotation"));
    expect(so3.angle(so3.between(better, run.drive.trueRig.lidar[0].bodyFromLidar.rotation))).toBeLessThan(
      0.4 * DEGREE,
    );
  });
});

describe("fixes", () => {
  test("that begin with a reflection leave no trace in the smoothed track, though the heading comes later", () => {
    const run = runSimulated("industrial", {
      duration: 30,
      without: ["lidar"],
      edit: editFixes((solution, time) => (time < 0.5 ? movedNorth(solution, 15) : solution)),
    });
    expect(distances(run.live)[0]).toBeGreaterThan(10);
    expect(largest(distances(run.smoothed))).toBeLessThan(2);
  });

  test("that jump 5 m and claim 2 cm are rejected and counted", () => {
    const { live, summary } = runSimulated("industrial", {
      ...INERTIAL,
      duration: 40,
      faults: ["fix-jump:at=30.1,seconds=2"],
    });
    expect(summary.rejected).toEqual([{ sensor: "gnss", reason: "outlier", count: 10 }]);
    expect(largest(distances(after(live, 25)))).toBeLessThan(0.2);
  });

  test("that stay 5 m away win in the end, and the status shows the recovery", () => {
    const run = runSimulated("industrial", {
      ...LIDAR,
      edit: editFixes((solution, time) => (time > 10 ? movedNorth(solution, 5) : solution)),
    });
    expect([...new Set(after(run.live, 9).map(({ status }) => status))]).toEqual([
      "tracking",
      "coasting",
      "recovering",
    ]);
    expect([run.live.at(-1).status, textOf(run, "recovering")]).toEqual(["tracking", expect.any(String)]);
    expect(vec3.distance(run.live.at(-1).error, [0, 5, 0])).toBeLessThan(0.1);
  });

  test("of which the very first is 15 m off leave no trace", () => {
    const { smoothed } = runSimulated("industrial", {
      ...LIDAR,
      duration: 12,
      gnss: "cheap",
      edit: editFixes((solution, time) => (time === 0 ? movedNorth(solution, 15) : solution)),
    });
    expect(largest(distances(smoothed))).toBeLessThan(1.5);
  });

  test("with no velocities still give the heading", () => {
    const { smoothed } = runSimulated("harbour", {
      ...INERTIAL,
      duration: 40,
      edit: editFixes((solution) => ({ ...solution, velocity: null })),
    });
    expect(largest(smoothed.map(({ attitudeError }) => attitudeError[2]))).toBeLessThan(DEGREE);
  });

  test("are left out below the rig's threshold, and used again above it", () => {
    const { poses, live } = runSimulated("industrial", { ...INERTIAL, duration: 50, rig: { gnssThreshold: 0.2 } });
    const used = poses.slice(250).reduce((sum, { health }) => sum + health.fixesUsed, 0);
    expect(used).toBeGreaterThan(0);
    expect(used).toBeLessThan(25);
    expect(largest(after(live, 25).map(({ sigma }) => sigma[0]))).toBeLessThan(0.25);
  });
});

describe("a receiver's attitude gives the heading at rest", () => {
  const atRest = { duration: 5, gnss: "rtk", without: ["lidar"] };
  const yawError = ({ live }) => Math.abs(live.at(-1).attitudeError[2]);

  test("where without one the status says that it is unknown", () => {
    const { live } = runSimulated("harbour", atRest);
    expect(live.at(-1).status).toBe("no_heading");
    expect(honesty(live).within).toBe(1);
  });

  test("from two baselines", () => {
    expect(yawError(runSimulated("harbour", { ...atRest, baselines: true }))).toBeLessThan(0.3 * DEGREE);
  });

  test("from one heading", () => {
    const edit = editFixes((solution) => {
      const [east, north] = solution.baseline?.value ?? [];
      const isLong = Math.hypot(east, north) > 1.2;
      return {
        ...solution,
        baseline: null,
        heading: isLong ? { angle: Math.atan2(east, north), sigma: 0.4 * DEGREE } : null,
      };
    });
    expect(yawError(runSimulated("harbour", { ...atRest, baselines: true, edit }))).toBeLessThan(0.3 * DEGREE);
  });

  test("from an INS", () => {
    const { drive } = runSimulated("harbour", { ...atRest, duration: 0.5 });
    const attitude = { localFromBody: drive.truthAt(drive.start).worldFromBody.rotation, sigma: [1e-3, 1e-3, 2e-3] };
    const { live } = runSimulated("harbour", { ...atRest, edit: editFixes((solution) => ({ ...solution, attitude })) });
    expect(vec3.norm(live.at(-1).attitudeError)).toBeLessThan(0.05 * DEGREE);
  });
});

describe("the run goes on", () => {
  const unaided = { duration: 25, columns: 450, without: ["gnss"] };
  const alignedMost = ({ smoothed }) => largest(smoothed.map(({ alignedError }) => alignedError));

  test("with half of the LiDAR covered: the uncertainty grows, and the pose stays right", () => {
    const [whole, half] = [[], ["cover:from=5"]].map((faults) => runSimulated("industrial", { ...unaided, faults }));
    expect(half.live.at(-1).sigma[0] + half.live.at(-1).sigma[1]).toBeGreaterThan(
      whole.live.at(-1).sigma[0] + whole.live.at(-1).sigma[1],
    );
    expect(alignedMost(half)).toBeLessThan(0.15);
  });

  test("through five seconds of empty sweeps, with returns from the vehicle itself", () => {
    const run = runSimulated("industrial", { ...unaided, faults: ["cover:share=1,from=12,to=17", "self-returns"] });
    expect(textOf(run, "odometry-lost")).toContain("covered");
    expect(run.poses.at(-1).health.weakDirections).toBe(0);
    expect(alignedMost(run)).toBeLessThan(0.3);
  });

  test("on the second LiDAR when the first falls silent", () => {
    const run = runSimulated("industrial", {
      ...unaided,
      faults: ["second-lidar", "silence:sensor=lidar,from=10,to=20"],
    });
    expect(run.poses.slice(105, 195).filter(({ health }) => health.odometryDistance !== null).length).toBeGreaterThan(
      85,
    );
    expect(alignedMost(run)).toBeLessThan(0.15);
  });

  test("through ten seconds with no IMU, and names it", () => {
    const run = runSimulated("industrial", { ...LIDAR, faults: ["silence:sensor=imu,from=8,to=18"] });
    expect(run.notices.map(({ sensor, code }) => `${sensor} ${code}`)).toEqual([
      "imu sensor-silent",
      "imu sensor-back",
    ]);
    expect(largest(distances(run.smoothed))).toBeLessThan(0.08);
  });

  test("after a gyro fault has turned the estimate round, by starting anew", () => {
    let batches = 0;
    const edit = (message) => {
      if (message.type !== "ImuBatch" || ++batches < 250 || batches > 260) return message;
      return {
        ...message,
        value: {
          ...message.value,
          samples: message.value.samples.map((sample) => ({ ...sample, gyro: vec3.add(sample.gyro, [0, 0, 2.5]) })),
        },
      };
    };
    const run = runSimulated("industrial", { ...INERTIAL, duration: 100, edit });
    expect(run.findings.map(({ code }) => code)).toEqual(["imu-disagrees"]);
    expect(after(run.live, 20).some(({ status }) => status === "no_heading")).toBe(true);
    expect(run.live.at(-1).status).toBe("tracking");
    expect(vec3.norm(run.live.at(-1).attitudeError)).toBeLessThan(DEGREE);
    expect(largest(distances(after(run.live, 90)))).toBeLessThan(0.1);
  });
});

test("a vehicle that stands for three minutes with a cheap receiver does not creep", () => {
  const { smoothed, drive } = runSimulated("tunnel", {
    duration: 290,
    gnss: "cheap",
    wheel: false,
    without: ["lidar"],
  });
  const parked = after(smoothed, 110);
  expect(vec3.norm(drive.truthAt(drive.start + 110_000_000_000n).velocity)).toBe(0);
  expect(largest(parked.map(({ error }) => vec3.distance(error, parked[0].error)))).toBeLessThan(0.02);
  expect(largest(parked.map(({ attitudeError }) => attitudeError[2] - parked[0].attitudeError[2]))).toBeLessThan(
    0.1 * DEGREE,
  );
});
