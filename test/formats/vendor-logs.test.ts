// NovAtel's, Septentrio's and u-blox's own logs, against their answers and against independent readers.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { geodeticFromEcef } from "@fleetpose/geodesy";
import { DEGREE, so3, vec3 } from "@fleetpose/geometry";
import { describe, expect, test } from "vitest";
import { receiverFrames } from "../../libs/formats/src/gnss/receiver-frames.ts";
import { QUIET } from "../../libs/formats/src/io/findings.ts";
import { inspect } from "../../services/cli/src/inspect/inspection.ts";
import { describeWith } from "../support/needs.testing.ts";
import { abbreviated, bestPos, novatel, weekAndSecond } from "./novatel.testing.ts";
import { folderMaker, MS, range, readDrive, START, T0, ubx } from "./recordings.testing.ts";
import { largestDifference, vendor, vendorPeer } from "./vendors.testing.ts";

const folder = folderMaker();
const PLACE = { latitude: 48 * DEGREE, longitude: 11 * DEGREE, height: 500 };
const near = (values: number[], digits: number) => values.map((value) => expect.closeTo(value, digits));
const degrees = ({ latitude, longitude, height }) => [latitude / DEGREE, longitude / DEGREE, height];
const solutionsOf = async (path: string) => (await readDrive(path)).gnss.map(({ solution }) => solution);
const readWith = (rig: string, log: string | Buffer) => readDrive(folder({ "rig.yaml": rig, log }));

describeWith(["data"], "real logs give their answers", () => {
  // biome-ignore format: a table
  test.each([
    ["novatel/bestpos.gps", 5, 1607114692, 1607114700, [51.150437824, -114.0306853, 1077.099]],
    ["novatel/bestpos_converted.asc", 5, 1607114692, 1607114700, [51.150437824, -114.0306853, 1077.099]],
    ["novatel/ins1.gps", 243, 1586798054.9, 1586798113, [51.150438187, -114.030673901, 1079.876]],
    ["novatel/ins2.gps", 62, 1586644900.4, 1586644906.5, [51.15044262, -114.03066035, 1080.765]],
    ["novatel/oemv3.gps", 20, 1336681820, 1336681839, [32.595365433, -85.295681643, 169.591]],
    ["novatel/oemv3.asc", 20, 1336681820, 1336681839, [32.595365433, -85.295681643, 169.591]],
    ["septentrio/x5_geodetic.sbf", 1, 1748009229, 1748009229, [53.344052492, -2.246685986, 131.186]],
    ["septentrio/x5_cartesian_58.sbf", 58, 1747744685, 1747744742, [53.450713926, -2.240263914, 81.278]],
    ["septentrio/mixed.sbf", 1, 1748009229, 1748009229, [53.344052492, -2.246685986, 131.186]],
    ["ublox/ublox-neo-m8t.log", 39, 1540500946, 1540500984, [44.068809596, -121.314309171, 1110.675]],
    ["ublox/neo-m8u.ubx", 3, 1622047964, 1622047966, [51.5910173, -0.024636, 53.077]],
    ["ublox/neo-m8l.ubx", 190, 1706628712, 1706628730.9, null],
    ["ublox/pyubx2_HNR.ubx", 13, 1618564499.4, 1618564500, [51.8927505, 4.5161898, 68.308]],
  ])("%s", async (name, count, start, end, first) => {
    const stream = (await inspect(vendor(name))).streams.find(({ kind }) => kind === "gnss");
    expect([stream.count, stream.start, stream.end]).toEqual([count, ...near([start, end], 2)]);
    if (first) expect(stream.first).toMatchObject({
      latitude: expect.closeTo(first[0], 8), longitude: expect.closeTo(first[1], 8), height: expect.closeTo(first[2], 2),
    });
  });

  test("an attitude that is marked as not to be used gives no heading", async () => {
    await expect(inspect(vendor("septentrio/x5_attitude.sbf"))).rejects.toThrow("has a position or a heading");
  });

  test("an smrmsg file is told from its content", async () => {
    const { streams } = await inspect(vendor("applanix/first_2000.smrmsg"));
    expect(streams).toMatchObject([{ kind: "accuracy", count: 2000, start: 536_258, end: 538_257, clock: "gps_week" }]);
  });

  test("an INS's poses are a reference, with its azimuth from north", async () => {
    const rig = "gnss: {file: log}\nreference: {file: log}";
    const { references, codes } = await readWith(rig, readFileSync(vendor("novatel/ins1.gps")));
    const [east, north, up] = so3.rotate(references[0].rotation, [1, 0, 0]);
    expect([Math.atan2(east, north) / DEGREE + 360, Math.asin(up) / DEGREE]).toEqual(near([338.1283, -0.6502], 3));
    expect(codes).toContain("ins-as-fixes");
  });

  test("ESF-RAW's samples are gpsd's", async () => {
    const lines = readFileSync(vendor("ublox/neo-m8u.chk.jsonl"), "utf8").trim().split("\n");
    const wanted = lines.map((line) => JSON.parse(line)).filter(({ msg }) => msg === "UBX-ESF-RAW");
    const { imu } = await readWith("imu: {file: log}\ngnss: {file: log}", readFileSync(vendor("ublox/neo-m8u.ubx")));
    const ours = imu.map(({ accel, gyro }) => [...accel, ...gyro.map((rate: number) => rate / DEGREE)]);
    const theirs = wanted.map((one) => ["acc", "gyro"].flatMap((of) => [..."xyz"].map((axis) => one[`${of}_${axis}`])));
    expect([ours.length, theirs.length > 100]).toEqual([290, true]);
    expect(theirs.filter((row) => !ours.some((own) => largestDifference(own, row) < 1e-4))).toEqual([]);
  });
});

describeWith(["data", "python"], "beside the independent readers", () => {
  test.each(["bestpos.gps", "oemv3.asc"])("BESTPOS of %s is novatel-edie's", async (name) => {
    const logs = vendorPeer("novatel", vendor(`novatel/${name}`), "BESTPOS", ..."234587");
    const fixes = (await solutionsOf(vendor(`novatel/${name}`))).filter(({ position }) => position);
    expect(
      fixes.map(({ position, covariance }) => [...degrees(position), ...[0, 4].map((at) => Math.sqrt(covariance[at]))]),
    ).toEqual(
      logs.map(([latitude, longitude, height, undulation, ...sigmas]) => [
        ...near([latitude, longitude], 10),
        ...near([height + undulation, ...sigmas], 4),
      ]),
    );
  });

  test("HEADING2 is novatel-edie's, in binary and in ASCII", async () => {
    const logs = vendorPeer("novatel", vendor("novatel/align.gps"), "HEADING2", "3", "6");
    for (const name of ["align.gps", "align_converted.asc"]) {
      const fixes = range(12).map((t) => bestPos(1580405009 + t, PLACE, [1, 1, 1]));
      const rig = "gnss: [{file: fixes}, {file: log, baseline: [1, 0, 0]}]";
      const root = folder({ "rig.yaml": rig, fixes: fixes.join(""), log: readFileSync(vendor(`novatel/${name}`)) });
      const headings = (await solutionsOf(root)).flatMap(({ heading }) =>
        heading ? [heading.angle, heading.sigma] : [],
      );
      expect(
        largestDifference(
          headings,
          logs.flat().map((one) => one * DEGREE),
        ),
      ).toBeLessThan(1e-6);
    }
  });

  test("real logs that novatel-edie has abbreviated read as they do in its ASCII", async () => {
    const names = ["bestpos.gps", "ins1.gps", "ins2.gps", "oemv3.asc", "align.gps"];
    const root = folder({});
    for (const form of ["ascii", "abbrev_ascii"])
      vendorPeer(
        "novatel-convert",
        form,
        ...names.flatMap((name) => [vendor(`novatel/${name}`), join(root, form + name)]),
      );
    const logsOf = (name: string) => [...receiverFrames([readFileSync(join(root, name))], name, QUIET)];
    for (const name of names) {
      expect(logsOf(`ascii${name}`).length).toBeGreaterThan(4);
      expect(logsOf(`abbrev_ascii${name}`)).toEqual(logsOf(`ascii${name}`));
    }
    expect(await inspect(join(root, "abbrev_asciibestpos.gps"))).toMatchObject({
      format: "novatel",
      streams: [{ kind: "gnss", count: 5 }, { kind: "pose" }],
    });
  });

  test("HNR-ATT and HNR-INS are pyubx2's, and agree on where gravity points", async () => {
    const path = vendor("ublox/neo-m8l.ubx");
    const frames = [...receiverFrames([readFileSync(path)], path, QUIET)];
    const log = frames.flatMap(({ id, payload }) => (id >> 8 === 0x28 ? [ubx(id, payload)] : []));
    const { imu, gnss, references } = await readWith(`${SPAN_RIG}\nreference: {file: log}`, Buffer.concat(log));
    const values = vendorPeer(
      "ubx",
      path,
      "HNR-INS",
      ...["AngRate", "Accel"].flatMap((of) => [..."xyz"].map((axis) => axis + of)),
    );
    expect(imu.map(({ gyro, accel }) => [...gyro.map((rate: number) => rate / DEGREE), ...accel])).toEqual(
      values.map((row: number[]) =>
        near(
          row.map((value, i) => (i % 3 === 0 ? value : -value)),
          9,
        ),
      ),
    );
    expect([imu, references].map((all) => all.map(({ time }) => time))).toEqual(
      Array(2).fill(gnss.map(({ time }) => time)),
    );
    const noses = references.map(({ rotation }) => so3.rotate(rotation, [1, 0, 0]));
    expect(
      noses.map(([east, north, up]) => [Math.asin(up) / DEGREE, (Math.atan2(east, north) / DEGREE + 360) % 360]),
    ).toEqual(vendorPeer("ubx", path, "HNR-ATT", "pitch", "heading").map((row: number[]) => near(row, 5)));
    const forces = references.map(({ rotation }, i) => so3.rotate(rotation, imu[i].accel));
    expect(vec3.distance(vec3.scale(forces.reduce(vec3.add), 1 / forces.length), [0, 0, 9.81])).toBeLessThan(0.3);
  });

  test("PVTCartesian is pysbf2's", async () => {
    const path = vendor("septentrio/x5_cartesian_58.sbf");
    const blocks = vendorPeer("sbf", path, "PVTCartesian", "X", "Y", "Z", "Vx", "Vy", "Vz");
    expect(
      (await solutionsOf(path)).map(({ position, velocity }) => [...degrees(position), Math.hypot(...velocity.value)]),
    ).toEqual(blocks.map(([x, y, z, ...v]) => near([...degrees(geodeticFromEcef([x, y, z])), Math.hypot(...v)], 8)));
  });

  test("PosCovGeodetic has north before east", async () => {
    const [{ covariance }] = await solutionsOf(vendor("septentrio/x5_geodetic.sbf"));
    const order = ["lonlon", "latlon", "lonhgt", "latlon", "latlat", "lathgt", "lonhgt", "lathgt", "hgthgt"];
    const [wanted] = vendorPeer(
      "sbf",
      vendor("septentrio/x5_geodetic.sbf"),
      "PosCovGeodetic",
      ...order.map((of) => `Cov_${of}`),
    );
    expect([...covariance]).toEqual(near(wanted, 6));
  });

  test("HNR-PVT is pyubx2's", async () => {
    const path = vendor("ublox/pyubx2_HNR.ubx");
    const wanted = vendorPeer("ubx", path, "HNR-PVT", "lat", "lon", "height");
    expect((await solutionsOf(path)).map(({ position }) => degrees(position))).toEqual(
      wanted.map(([latitude, longitude, height]) => near([latitude, longitude, height / 1000], 7)),
    );
  });
});

const fixes = range(3).map((t) => bestPos(T0 + t, PLACE, [0.01, 0.01, 0.02]));
/** An HG4930 at 100 Hz. The log's order is z, −y, x, in 2⁻²⁹ m/s and then in 2⁻³³ rad. */
const rawImu = (type: number) =>
  range(200).map((i) => {
    const counts = [
      0.098 * 2 ** 29,
      -0.002 * 2 ** 29,
      0.001 * 2 ** 29,
      3e-4 * 2 ** 33,
      -2e-4 * 2 ** 33,
      1e-4 * 2 ** 33,
    ];
    return novatel(
      "RAWIMUSX",
      T0 + i / 100,
      `04,${type},${weekAndSecond(T0 + i / 100)},00000000,${counts.map(Math.round)}`,
    );
  });
const SPAN_RIG = "imu: {file: log}\ngnss: {file: log}";

describeWith(["python"], "logs that no real file has, encoded by the independent writers", () => {
  test("RAWIMUSX's counts become rates, and INSCONFIG gives the lever arm, in each of the three forms", async () => {
    const settings = "HG4930_AN01,5,50,20,DEFAULT,007fd1bf,AUTOMATIC,ROVER,FALSE,00000000,0,0,20,0,00000000,0,0,0,0";
    const arm = "1,ANT1,IMUBODY,0.5000,-0.2500,1.2500,0.0300,0.0300,0.0300,FROM_COMMAND,0";
    const root = folder({ text: [novatel("INSCONFIG", T0, `${settings},${arm}`), ...fixes, ...rawImu(58)].join("") });
    vendorPeer("novatel-convert", "binary", join(root, "text"), join(root, "binary"));
    vendorPeer("novatel-convert", "abbrev_ascii", join(root, "text"), join(root, "abbreviated"));
    for (const name of ["text", "binary", "abbreviated"]) {
      const { imu, rig } = await readWith(SPAN_RIG, readFileSync(join(root, name)));
      expect([imu.length, [...rig.gnss[0].leverArm]]).toEqual([200, [0.5, -0.25, 1.25]]);
      expect([...imu[5].accel, ...imu[5].gyro]).toEqual(near([0.1, 0.2, 9.8, 0.01, 0.02, 0.03], 5));
      // An increment is the mean over the 10 ms before its stamp.
      expect(Number(imu[5].time - START) / 1e9).toBeCloseTo(0.045, 5);
    }
  });

  test("AttEuler gives a heading, with AttCovEuler's sigma", async () => {
    const [WNc, second] = weekAndSecond(T0);
    const when = { WNc, TOW: 1000 * Number(second) };
    const blocks = [
      ["PVTGeodetic", { ...when, Type: 4, Latitude: 0.8, Longitude: 0.2, Height: 500, Vn: 1, Ve: 2, Vu: 3 }],
      ["AttEuler", { ...when, Mode: 2, Heading: 123.5 }],
      ["AttCovEuler", { ...when, Cov_HeadHead: 0.25 }],
    ];
    const root = folder({ "rig.yaml": "gnss: {file: log, baseline: [1, 0, 0]}" });
    vendorPeer("write-sbf", join(root, "log"), JSON.stringify(blocks));
    const [{ quality, velocity, heading }] = await solutionsOf(root);
    expect([quality, [...velocity.value]]).toEqual(["rtk_fixed", [2, 1, 3]]);
    expect([heading.angle / DEGREE, heading.sigma / DEGREE]).toEqual(near([123.5, 0.5], 5));
  });
});

describe("a NovAtel log", () => {
  test("names an IMU whose scale is not known", async () => {
    await expect(readWith(SPAN_RIG, [...fixes, ...rawImu(99)].join(""))).rejects.toThrow("NovAtel's type 99");
  });

  test("in abbreviated ASCII loses a record that lacks a cell or a number, or is cut off", async () => {
    const [whole, ...others] = range(4).map((t) => abbreviated(bestPos(T0 + t, PLACE, [1, 1, 1])));
    const log = [
      others[0].replace(" 11.0", ""),
      "[COM1]",
      whole,
      others[1].replace("48.0", "4x.0"),
      others[2].slice(0, -3),
    ];
    const { gnss, rejected } = await readWith("gnss: {file: log}", log.join(""));
    expect([gnss.map(({ time }) => time), rejected]).toMatchObject([[START], [{ reason: "bad-checksum", count: 3 }]]);
  });

  test("loses only a damaged record, and has no fix from a position that was carried on", async () => {
    const log = [fixes[0], fixes[1].replace("48.0", "49.0"), fixes[2], bestPos(T0 + 3, PLACE, [1, 1, 1], "PROPAGATED")];
    const { gnss, codes } = await readWith("gnss: {file: log}", log.join(""));
    expect(gnss.filter(({ solution }) => solution.position).map(({ time }) => time - START)).toEqual([0n, 2000n * MS]);
    expect(codes).toEqual(["bad-checksum"]);
  });
});

test("a u-blox's wheel ticks take their length from its fixes, and their sign from their direction bit", async () => {
  const pvt = (second: number) => {
    const payload = Buffer.alloc(92);
    payload.set([0xe7, 7, 11, 14, 22, 13, 20 + second, 7, 0, 0, 0, 0, 0, 0, 0, 0, 3, 1], 4);
    payload.writeUInt32LE(252_818_000 + 1000 * second, 0);
    for (const [at, value] of [
      [24, 11e7],
      [28, 48e7],
      [40, 1000],
      [44, 1000],
      [48, 5000],
    ])
      payload.writeInt32LE(value, at);
    return ubx(0x0107, payload);
  };
  // 2 cm a tick, at 5 m/s, and backwards in the last second.
  const ticks = (tenth: number) =>
    ubx(
      0x1002,
      Buffer.from(
        Uint32Array.of(5000 + 100 * tenth, 0x0800, (10 << 24) | (tenth > 190 ? 1 << 23 : 0) | (25 * tenth)).buffer,
      ),
    );
  const log = range(20).flatMap((second) => [...range(10).map((i) => ticks(10 * second + i)), pvt(second)]);
  const { wheel } = await readWith("gnss: {file: log}\nwheel: {file: log}", Buffer.concat(log));
  expect([wheel.length, wheel[0].speed, wheel[198].speed]).toEqual([199, ...near([5, -5], 6)]);
});
