// The files in data/formats, against the answers that came with them and against independent readers.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { decodeLasRecords, openDrive, openLas, readCloud, readPos } from "@fleetpose/formats";
import { WorldFrame } from "@fleetpose/geodesy";
import { unpackPositions } from "@fleetpose/messages";
import { expect, test } from "vitest";
import { describeWith } from "../support/needs.testing.ts";
import { DATA, PYTHON, ROOT } from "../support/real-data.ts";
import { folderMaker, range, readDrive, real } from "./recordings.testing.ts";

const folder = folderMaker();
const DEGREE = Math.PI / 180;
const peer = (...args: string[]) =>
  JSON.parse(execFileSync(PYTHON, [join(ROOT, "test/formats/peers.py"), ...args], { maxBuffer: 1 << 26 }).toString());
const degrees = ({ latitude, longitude, height }) => [latitude / DEGREE, longitude / DEGREE, height];
const largestDifference = (a: number[], b: number[]) =>
  a.length === b.length ? a.reduce((most, value, i) => Math.max(most, Math.abs(value - b[i])), 0) : Infinity;
const sums = (positions: ArrayLike<number>) =>
  range(3).map((axis) => range(positions.length / 3).reduce((sum, i) => sum + (positions[3 * i + axis] || 0), 0));

async function lasDigest(path: string) {
  const las = await openLas(path);
  const batches = [...las.records()];
  const { positions, intensities = [], times = [] } = decodeLasRecords(batches[batches.length - 1], las.header);
  const last = [...positions.slice(-3), intensities.at(-1), times.at(-1)].map((value) =>
    expect.closeTo(value as number, 6),
  );
  return { sha256: createHash("sha256").update(Buffer.concat(batches)).digest("hex"), last };
}

describeWith(["data"], "real files and their answers", () => {
  test("one solution in seven spellings of .pos is the same to a millimetre", () => {
    const [wanted, ...others] = readdirSync(real("pos/generated")).map((name) => [
      ...readPos(real(`pos/generated/${name}`)),
    ]);
    expect([others.length, wanted.length, wanted[0].time]).toEqual([
      6,
      115,
      BigInt(Date.UTC(2005, 3, 1, 23, 59, 47)) * 1_000_000n,
    ]);
    for (const [i, { time, solution }] of others.flatMap((epochs) => [...epochs.entries()])) {
      expect(time).toBe(wanted[i].time);
      expect(Math.hypot(...new WorldFrame(wanted[i].solution.position).fromGeodetic(solution.position))).toBeLessThan(
        0.001,
      );
      expect(largestDifference([...solution.covariance], [...wanted[i].solution.covariance])).toBeLessThan(
        0.03 * solution.covariance[8],
      );
    }
  });

  test.each([
    ["car_rtk_1Hz", 142, 389],
    ["car_reference_1Hz", 1231, 0],
    ["demo1_enu_baseline", 3063, 1167],
  ])("%s.pos has its fixed and float epochs", (name, fixed, float) => {
    const qualities = [...readPos(real(`pos/${name}.pos`))].map(({ solution }) => solution.quality);
    expect(["rtk_fixed", "rtk_float"].map((quality) => qualities.filter((each) => each === quality).length)).toEqual([
      fixed,
      float,
    ]);
  });

  test("the walk's UBX log matches its upstream conversion, whose heights are above sea level", async () => {
    const { gnss } = await readDrive(real("ubx/rtk_walk_mixed.ubx"));
    const wanted = [...readPos(real("ubx/rtk_walk_expected.pos"))];
    expect(gnss.map(({ solution }) => solution.quality)).toEqual(wanted.map(({ solution }) => solution.quality));
    for (const [i, { time, solution }] of wanted.entries()) {
      const [ours, theirs] = [gnss[i].solution, solution].map(({ position }) => degrees(position));
      expect(Math.abs(Number(gnss[i].time - time))).toBeLessThan(1e6);
      expect(largestDifference(ours.slice(0, 2), theirs.slice(0, 2))).toBeLessThan(1e-9);
      expect(theirs[2] - ours[2]).toBeCloseTo(21.39, 1);
      expect(gnss[i].solution.covariance[0]).toBeCloseTo(solution.covariance[0], 6);
    }
  });

  // gpsd passes over a log's first UBX epoch and fixes that count no satellites. For the F9R it reports the coarser NMEA.
  test.each([
    ["ubx/gpsd_ublox-zed-f9r.ubx", 30, 29, 2e-7, 0.11],
    ["ubx/gpsd_ublox-neo-m8p.ubx", 59, 58, 1e-8, 1e-3],
    ["nmea/gpsd_nmea-rtk.nmea", 122, 122, 1e-8, 1e-3],
    ["nmea/gpsd_skytraq-PX1172RH_DS.nmea", 9, 9, 1e-8, 1e-3],
    ["nmea/gpsd_hemi.nmea", 21, 6, 1e-8, 1e-3],
  ])("%s matches gpsd", async (name, epochs, reported, angle, metres) => {
    const { gnss } = await readDrive(real(name));
    const lines = readFileSync(real(name.replace(/\.\w+$/, ".chk.jsonl")), "utf8")
      .trim()
      .split("\n");
    const reports = lines.map((line) => JSON.parse(line)).filter(({ altHAE }) => altHAE !== undefined);
    const pairs = gnss.flatMap(({ time, solution }) => {
      const report = reports.findLast((each) => Math.abs(Date.parse(each.time) - Number(time) / 1e6) < 2);
      return report ? [[degrees(solution.position), report]] : [];
    });
    expect([gnss.length, pairs.length]).toEqual([epochs, reported]);
    for (const [[latitude, longitude, height], { lat, lon, altHAE }] of pairs) {
      expect(largestDifference([lat, lon], [latitude, longitude])).toBeLessThan(angle);
      expect(Math.abs(altHAE - height)).toBeLessThan(metres);
    }
  });

  test("VLP-16 packets give the points that Nebula decodes", async () => {
    const { sweeps } = await readDrive(real("ros2/nebula_vlp16"));
    const ours = sweeps.slice(-2).flatMap(({ points }) => [...unpackPositions(points)]);
    const { positions, count, times = [] } = readCloud(real("ros2/nebula_vlp16/1673400472138016708.pcd"));
    // Nebula's times tell each point's block. Its azimuths depart from the manual's interpolation for second echoes
    // (the odd blocks) and in a packet's last pair of blocks, by up to 4 cm here.
    const compared = range(count).filter(
      (i) => i % 10 === 0 && [0, 2, 4, 6, 8].includes(Math.floor(times[i] / 110_592 + 1e-3)),
    );
    expect(compared.length).toBeGreaterThan(1000);
    const misses = compared.map((i) => {
      const [x, y, z] = positions.subarray(3 * i);
      let nearest = Infinity;
      for (let at = 0; at < ours.length; at += 3)
        nearest = Math.min(nearest, (ours[at] - x) ** 2 + (ours[at + 1] - y) ** 2 + (ours[at + 2] - z) ** 2);
      return Math.sqrt(nearest);
    });
    expect(sweeps.map(({ duration }) => duration)).toEqual(Array(4).fill(expect.closeTo(0.1, 2)));
    expect(Math.max(...misses)).toBeLessThan(0.005);
  });

  test("the Ouster's IMU counts from power-on, and tf_static places its LiDAR", async () => {
    const { rig, sweeps, imu } = await readDrive(real("mcap/ouster_os1_64_ros1_zstd.mcap"));
    expect([rig.imu?.clock.source, imu[0].time, sweeps[0].time, sweeps[0].duration]).toEqual([
      "free_running",
      1622472293890n,
      1588075038629915872n,
      expect.closeTo(0.09994777, 9),
    ]);
    expect(rig.lidar[0].bodyFromLidar.translation).toEqual(
      [-0.006253, 0.011775, 0.028535].map((value) => expect.closeTo(value, 6)),
    );
  });

  test("a lone db3 with no definitions gives its fixes", async () => {
    const { gnss } = await readDrive(real("ros2/novatel_bestpos.db3"));
    expect([gnss.length, gnss[0].time]).toEqual([11, 1721921915887596101n]);
    expect(
      largestDifference(
        degrees(gnss[0].solution.position),
        [51.15043782363468, -114.03068530001241, 1077.0990624893457],
      ),
    ).toBeLessThan(1e-11);
  });

  test("a bag whose only IMU has gravity removed is refused with the cause", async () => {
    await expect(openDrive(real("ros1/novatel_ins1.bag"))).rejects.toThrow(/gravity removed/);
  });

  test("the car's g and deg/s are recognised without its rig", async () => {
    const { text } = await readDrive(
      folder({ "rig.yaml": `imu: {file: ${JSON.stringify(join(DATA, "rtk-car/imu.csv"))}}` }),
    );
    expect(text).toMatch(/taken to be in g\.[\s\S]*taken to be in deg\/s/);
  });
});

describeWith(["data", "python"], "real files and independent readers", () => {
  test("the Husky's bag reads as in rosbags", async () => {
    const path = real("ros1/husky_imu_odom_fix_bz2.bag");
    const [{ imu, gnss, wheel }, topics] = [await readDrive(path), peer("bag", path)];
    expect(imu.map(({ time, arrival, accel, gyro }) => [time, arrival, ...accel, ...gyro].join())).toEqual(
      topics["/imu/data"].map(String),
    );
    expect(wheel.map(({ time, speed }) => `${time},${speed}`)).toEqual(
      topics["/husky_velocity_controller/odom"].map(([time, , speed]) => `${time},${speed}`),
    );
    expect(
      largestDifference(
        gnss.flatMap(({ solution }) => degrees(solution.position)),
        topics["/fix"].flatMap((row) => row.slice(2)),
      ),
    ).toBeLessThan(1e-12);
  });

  test.each([
    ["ros1/novatel_bestpos.bag", "/gps/fix"],
    ["ros2/novatel_bestpos.db3", "/novatel/oem7/fix"],
  ])("%s reads as in rosbags", async (name, topic) => {
    const [{ gnss }, rows] = [await readDrive(real(name)), peer("bag", real(name))[topic]];
    expect(
      gnss.map(({ time, arrival, solution }) => [String(time), String(arrival), solution.position.height]),
    ).toEqual(rows.map((row) => [row[0], row[1], row[4]]));
  });

  test.each([
    "ubx/rtk_walk_mixed.ubx",
    "ubx/gpsd_ublox-zed-f9r.ubx",
    "ubx/gpsd_ublox-neo-m8p.ubx",
    "ubx/pyubx2_NAV-ZED-X20P.ubx",
    "nmea/pynmeagps_mixed.nmea",
  ])("%s reads as in pyubx2", async (name) => {
    const { gnss } = await readDrive(real(name));
    expect(
      largestDifference(
        gnss.flatMap(({ solution }) => [...degrees(solution.position), ...solution.velocity.value]),
        peer("ubx", real(name)).flat(),
      ),
    ).toBeLessThan(1e-9);
  });

  test.each(["leeward_points.las", "vegetation_1_3.las", "1_4_w_evlr.las", "1_4_w_evlr.laz"])(
    "%s has laspy's records, byte for byte",
    async (name) => {
      expect(peer("las", real(`las/${name}`))).toEqual(await lasDigest(real(`las/${name}`)));
    },
  );

  test.each(["1", "3", "6", "8"])("a LAZ of several chunks in point format %s has laspy's records", async (format) => {
    const path = join(folder({}), "a.laz");
    expect(peer("write-laz", path, format)).toEqual(await lasDigest(path));
  });

  test.each([
    "pcd/pcl_lamppost.pcd",
    "pcd/pypcd4_binary.pcd",
    "pcd/vehicle_top_timestamp_compressed.pcd",
    "scan-pairs/small_gicp/source.ply",
    "scan-pairs/small_gicp/target.ply",
  ])("%s reads as in pypcd4 or plyfile", (name) => {
    const { count, positions } = readCloud(real(name));
    expect(largestDifference([count, ...sums(positions)], peer("cloud", real(name)))).toBeLessThan(1e-3);
  });
});
