// Real LiDARs' packets, against the answers that came with them and against independent decoders.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { readCloud } from "@fleetpose/formats";
import { DEGREE } from "@fleetpose/geometry";
import { LAST_PHASE, pointColumns, unpackPositions } from "@fleetpose/messages";
import { expect, test } from "vitest";
import { openBag } from "../../libs/formats/src/bag/bag.ts";
import { QUIET } from "../../libs/formats/src/io/findings.ts";
import { describeWith } from "../support/needs.testing.ts";
import { framesOf, pcapOf, type Sent, sentIn } from "./captures.testing.ts";
import { folderMaker, range, readDrive } from "./recordings.testing.ts";
import { largestDifference, vendor, vendorPeer } from "./vendors.testing.ts";

const folder = folderMaker();
const positionsOf = (sweeps) =>
  new Float32Array(
    new Uint8Array(Buffer.concat(sweeps.map(({ points }) => Buffer.from(unpackPositions(points).buffer)))).buffer,
  );
const near = (values: number[], digits: number) => values.map((value) => expect.closeTo(value, digits));
const meanOf = (positions: Float32Array) =>
  range(3).map((axis) => positions.reduce((sum, v, i) => sum + (i % 3 === axis ? v : 0), 0) / (positions.length / 3));

/** The share of the wanted points that have one of ours within a distance, once that is turned about z by up to `degrees`. */
function shareFound(wanted: ArrayLike<number>, ours: Float32Array, metres: number, degrees = 0) {
  const sample = range(300).map((i) => 3 * Math.floor((i * wanted.length) / 900));
  const isFound = (at: number) => {
    const [x, y, z] = range(3).map((axis) => wanted[at + axis]);
    const level = Math.hypot(x, y);
    const arc = level * degrees * DEGREE;
    for (let i = 0; i < ours.length; i += 3) {
      if (Math.abs(ours[i] - x) > metres + arc) continue;
      const across = level * Math.abs(Math.atan2(x * ours[i + 1] - y * ours[i], x * ours[i] + y * ours[i + 1]));
      const along = Math.hypot(ours[i], ours[i + 1]) - level;
      if (Math.hypot(along, Math.max(0, across - arc), ours[i + 2] - z) < metres) return true;
    }
    return false;
  };
  return sample.filter(isFound).length / sample.length;
}

/** The packets in a ROS 2 bag's scans, which are a header and a list of stamped packets. */
async function sentInScans(name: string): Promise<Sent[]> {
  const bag = await openBag(vendor(name), [vendor(name)], QUIET);
  const isHesai = name.startsWith("hesai");
  return [...bag.messages(bag.topics[0], QUIET)].flatMap((message) => {
    const scan = message.bytes();
    const list = 16 + 4 * Math.ceil(scan.readUInt32LE(12) / 4);
    return range(scan.readUInt32LE(list)).map((i) => {
      const at = list + 4 + i * (isHesai ? 1512 : 1216);
      const time = BigInt(scan.readUInt32LE(at)) * 1_000_000_000n + BigInt(scan.readUInt32LE(at + 4));
      return {
        time,
        port: 2368,
        data: scan.subarray(at + 8, at + 8 + (isHesai ? scan.readUInt32LE(at + 1508) : 1206)),
      };
    });
  });
}

describeWith(["data", "python"], "beside the independent decoders", () => {
  test.each([
    ["os1_64_legacy", 16_749],
    ["os2_128_single", 119_682],
    ["os0_32_dual", 21_631 + 172],
    ["os0_128_low_rate", 97_299],
  ])("%s has every point, point time and IMU sample of ouster-sdk", async (name, count) => {
    const wanted = vendorPeer("ouster", vendor(`ouster/${name}.pcap`), vendor(`ouster/${name}.json`));
    const { sweeps, imu, rejected } = await readDrive(vendor(`ouster/${name}.pcap`));
    const [{ points, duration }] = sweeps;
    expect([sweeps.length, points.count, rejected]).toEqual([1, count, []]);
    expect(largestDifference(unpackPositions(points), wanted.points)).toBeLessThan(points.resolution / 2 + 1e-4);
    const times = Array.from(pointColumns(points).phases ?? [], (phase) => (phase / LAST_PHASE) * duration);
    expect(largestDifference(times, wanted.times)).toBeLessThan(2e-6);
    const samples = imu.flatMap(({ accel, gyro }) => [...accel, ...gyro]);
    expect(largestDifference(samples, wanted.imu.flat())).toBeLessThan(1e-6);
  });

  test("an Ouster's packets in fragments, and in a pcapng that dpkt wrote, are the same to us and to ouster-sdk", async () => {
    const [whole, metadata] = ["pcap", "json"].map((ending) => vendor(`ouster/os0_32_dual.${ending}`));
    const cut = pcapOf(framesOf(sentIn(readFileSync(whole)), 1500));
    const root = folder({ "cut.pcap": cut, "any.json": readFileSync(metadata) });
    vendorPeer("pcapng", join(root, "cut.pcap"), join(root, "next.pcapng"));
    const wanted = vendorPeer("ouster", join(root, "cut.pcap"), metadata).points;
    for (const name of ["cut.pcap", "next.pcapng"])
      expect(largestDifference(positionsOf((await readDrive(join(root, name))).sweeps), wanted)).toBeLessThan(0.0021);
  });

  // velodyne-decoder rounds each azimuth to 0.01°. At the edge of the VLP-32C's field of view, about one packet of its 76, it
  // departs from us.
  test.each([
    ["vlp32c", 131_305, "VLP32.yaml", 0.98],
    ["vls128", 765_932, "VLS128.yaml", 1],
  ])("the %s's packets in a pcap give velodyne-decoder's points", async (name, count, table, share) => {
    const sent = await sentInScans(`velodyne/${name}.db3`);
    const root = folder({ "all.pcap": pcapOf(framesOf(sent)), "some.pcap": pcapOf(framesOf(sent.slice(0, 400))) });
    const { sweeps, rejected } = await readDrive(join(root, "all.pcap"));
    expect([sweeps.reduce((sum, { points }) => sum + points.count, 0), rejected]).toEqual([count, []]);
    const some = positionsOf((await readDrive(join(root, "some.pcap"))).sweeps);
    const wanted = vendorPeer("velodyne", join(root, "some.pcap"), vendor(`velodyne/${table}`));
    expect(shareFound(wanted, some, 0.004, 0.006)).toBeGreaterThanOrEqual(share);
  });
});

describeWith(["data"], "against their answers", () => {
  test("an Ouster's bag holds its own metadata, which also place it beside its IMU", async () => {
    const { sweeps, imu, rig } = await readDrive(vendor("ouster/packets_512x10.bag"));
    expect([sweeps.length, sweeps[0].points.count, imu.length]).toEqual([1, 28_751, 10]);
    expect(meanOf(positionsOf(sweeps))).toEqual(near([0.0124, -0.3672, 0.0408], 3));
    expect([sweeps[0].time, imu[0].time]).toEqual([291_159_252_580n, 291_194_727_070n]);
    expect(imu[0].accel.map((value: number) => value / 9.80665)).toEqual(near([0.01025, -0.01782, 1.01636], 4));
    expect(rig.lidar[0].bodyFromLidar.translation).toEqual(near([-0.006253, 0.011775, -0.007645], 6));
  });

  // A VLS-128 turns by up to 0.17° within a firing. Nebula allows for that in only two of a packet's twelve blocks.
  test.each([
    ["velodyne/vlp32c", [26_330, 26_331, 26_317, 25_960, 26_367], [0], "VLP32.yaml", 0.03, 0],
    ["velodyne/vls128", [135_787, 209_907, 209_916, 210_322], [1], "VLS128.yaml", 0.004, 0.18],
    ["hesai/pandar40p", [54_492 + 2287], [1, 2], "Pandar40P.csv", 0.01, 0],
    ["hesai/xt32", [60_828 + 2212], [0, 1], "PandarXT32.csv", 0.003, 0],
  ])("%s gives Nebula's cloud", async (name, counts, scans, table, metres, degrees) => {
    const calibration = vendor(`${name.split("/")[0]}/${table}`);
    const rigFile = join(folder({ "rig.yaml": `lidar: {calibration: ${JSON.stringify(calibration)}}` }), "rig.yaml");
    const { sweeps, rejected } = await readDrive(vendor(`${name}.db3`), { rig: rigFile });
    expect([sweeps.slice(0, counts.length).map(({ points }) => points.count), rejected]).toEqual([counts, []]);
    const wanted = readCloud(vendor(`${name}_answer.pcd`)).positions;
    expect(shareFound(wanted, positionsOf(scans.map((k) => sweeps[k])), metres, degrees)).toBeGreaterThan(0.99);
  });

  test("a VLS-128's firings are as far apart as its packets' stamps say", async () => {
    const sent = (await sentInScans("velodyne/vls128.db3")).slice(400, 900);
    const [first, last] = [sent[0], sent.at(-1)].map(({ data }) => data.readUInt32LE(1200) * 1e-6);
    const { sweeps } = await readDrive(join(folder({ "a.pcap": pcapOf(framesOf(sent)) }), "a.pcap"));
    const firing = (last - first) / (sent.length - 1) / 3;
    // The last group of the last packet's third firing.
    expect(sweeps.map(({ duration }) => duration)).toEqual([expect.closeTo(last - first + 2.85 * firing, 6)]);
  });

  test("a Hesai in a pcap takes the table beside it, or else its design angles and a warning", async () => {
    const capture = { "a.pcap": pcapOf(framesOf((await sentInScans("hesai/pandar40p.db3")).slice(300, 1100))) };
    const table = { "pandar40p.csv": readFileSync(vendor("hesai/Pandar40P.csv")) };
    const own = await readDrive(join(folder({ ...capture, ...table }), "a.pcap"));
    const design = await readDrive(join(folder(capture), "a.pcap"));
    expect([own.codes, design.codes]).toEqual([["own-clock"], expect.arrayContaining(["calibration-missing"])]);
    const wanted = readCloud(vendor("hesai/pandar40p_answer.pcd")).positions;
    expect(shareFound(wanted, positionsOf(own.sweeps), 0.01)).toBeGreaterThan(0.99);
    expect(shareFound(wanted, positionsOf(design.sweeps), 0.03)).toBeGreaterThan(0.99);
  });

  test("a Hesai's table may have its columns in any order", async () => {
    const table = readFileSync(vendor("hesai/PandarXT32.csv"), "utf8").replace(/^(.*?),(.*?),(.*?)\r?$/gm, "$3;$1;$2");
    const root = folder({ "a.db3": readFileSync(vendor("hesai/xt32.db3")), "a.csv": table });
    const [own, usual] = await Promise.all(
      [join(root, "a.db3"), vendor("hesai/xt32.db3")].map((bag) => readDrive(bag)),
    );
    expect([own.codes, own.sweeps[0].points.coordinates.equals(usual.sweeps[0].points.coordinates)]).toEqual([
      usual.codes,
      true,
    ]);
  });

  test("another model's table, or another unit's metadata, is refused", async () => {
    const rig = `lidar: {calibration: ${JSON.stringify(vendor("hesai/PandarXT16.csv"))}}`;
    const rigFile = join(folder({ "rig.yaml": rig }), "rig.yaml");
    await expect(readDrive(vendor("hesai/xt32.db3"), { rig: rigFile })).rejects.toThrow("the 32 beams of a PandarXT32");
    // These two have packets of the same length.
    const [pcap, json] = ["os0_32_dual.pcap", "os0_128_low_rate.json"].map((n) => readFileSync(vendor(`ouster/${n}`)));
    const mixed = join(folder({ "a.pcap": pcap, "a.json": json }), "a.pcap");
    await expect(readDrive(mixed)).rejects.toThrow("of the same unit");
  });
});
