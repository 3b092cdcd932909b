// Small files of each vendor, for the mutation test.
import { DEGREE } from "@fleetpose/geometry";
import { framesOf, ousterImu, ousterMetadata, ousterTurn, pcapngOf, pcapOf } from "./captures.testing.ts";
import { abbreviated, bestPos, bestVel, novatel, novatelBinary, weekAndSecond } from "./novatel.testing.ts";
import { MS, range, START, T0, ubx } from "./recordings.testing.ts";

/** The file, its contents, the folder's other files, what is opened, and what gives damaged contents their checksums. */
export type MutationCase = readonly [string, string | Uint8Array, object?, string?, ((bytes: Buffer) => Buffer)?];

const sent = [
  ...ousterTurn(START, () => 5).slice(0, 3),
  ...range(3).map((i) => ousterImu(START + BigInt(10 * i) * MS, [0, 0, 9.8], [0, 0, 0])),
];
const OUSTER = { "ouster.pcap": pcapOf(framesOf(sent, 1500)), "ouster.json": ousterMetadata() };

const captureOf = (data: Buffer) =>
  pcapOf(framesOf(range(2).map((i) => ({ time: START + BigInt(i) * MS, data, port: 2368 }))));
const VELODYNE = captureOf(Buffer.alloc(1206, "ffee1020", "hex").fill(0x22, 1205));
const XT32 = Buffer.alloc(1080, 3).fill("eeff0601000020080004", 0, 10, "hex");
const HESAI = {
  "hesai.pcap": captureOf(XT32),
  "PandarXT32.csv": `Channel,Elevation,Azimuth\n${range(32)
    .map((i) => `${i + 1},${15 - i},0.1\n`)
    .join("")}`,
};
const LASERS = `lasers:\n${range(16)
  .map((i) => `- {laser_id: ${i}, vert_correction: 0.${i}, rot_correction: 0}\n`)
  .join("")}`;

const PLACE = { latitude: 48 * DEGREE, longitude: 11 * DEGREE, height: 500 };
const rawImu = (unix: number) => novatel("RAWIMUSX", unix, `04,58,${weekAndSecond(unix)},0,52613349,1,2,3,4,5`);
const NOVATEL = [
  bestPos(T0, PLACE, [1, 1, 2]),
  bestVel(T0, [1, 2, 0]),
  novatel("HEADING2", T0, "SOL_COMPUTED,NARROW_INT,1.5,195.2,0.1,0.0,0.03,0.05"),
  novatel("INSPVAS", T0, `${weekAndSecond(T0)},48,11,500,1,2,0,0.1,0.2,338,INS_SOLUTION_GOOD`),
  ...range(3).map((i) => rawImu(T0 + i / 100)),
].join("");
const signAscii = (bytes: Buffer) =>
  Buffer.from(
    bytes
      .toString("latin1")
      .replace(/[#%](\w+)A,.*;(.*)\*\w+\r\n/g, (_, name, body, at) => novatel(name, T0 + at / 1e4, body)),
  );

/** It is sound as a BESTPOS, and is read as every other log too. */
const POSITION = Buffer.concat(
  [Uint32Array.of(0, 50), Float64Array.of(48, 11, 500), Uint32Array.of(0, 61), new Float32Array(30).fill(1)].map(
    ({ buffer }) => Buffer.from(buffer),
  ),
);
const asEveryLog = (body: Buffer) =>
  Buffer.concat([42, 99, 241, 508, 1335, 1465, 1945, 2052].map((id) => novatelBinary(id, T0, body)));

const [WEEK, SECOND] = weekAndSecond(T0);
const PVT = Buffer.concat(
  [
    Uint32Array.of(1000 * Number(SECOND), WEEK | (4 << 16)),
    Float64Array.of(0.8, 0.2, 500),
    new Float32Array(14).fill(1),
  ].map(({ buffer }) => Buffer.from(buffer)),
);

function sbf(id: number, body: Buffer) {
  const block = Buffer.concat([Buffer.from("$@"), Buffer.alloc(6), body], 96);
  block.writeUInt32LE(96 * 0x10000 + id, 4);
  const shifted = (sum: number) =>
    range(8).reduce((bits) => ((bits << 1) ^ (bits & 0x8000 ? 0x1021 : 0)) & 0xffff, sum);
  block.writeUInt16LE(
    block.subarray(4).reduce((sum, byte) => shifted(sum ^ (byte << 8)), 0),
    2,
  );
  return block;
}
const asEveryBlock = (body: Buffer) =>
  Buffer.concat([4007, 5906, 5908, 4006, 5905, 5938, 5939].map((id) => sbf(id, body)));

const MEASURED = Buffer.from(
  Uint32Array.of(5000, 0x3800, ...[16, 17, 18, 14, 13, 5, 11].map((type) => (type << 24) | 5800)).buffer,
);
const asEveryMessage = (body: Buffer) =>
  Buffer.concat(
    [
      [0x1002, body.length],
      [0x1003, body.length],
      [0x0106, 52],
      [0x0101, 20],
      [0x0120, 16],
      [0x2800, 72],
    ].map(([id, length]) => ubx(id, Buffer.concat([body], length))),
  );

/** An HNR-PVT of 2023, then a level HNR-ATT and HNR-INS of its instant. */
const HIGH_RATE = Buffer.from(
  Int32Array.of(
    ...[5000, 0x0e0b07e7, 0x07140d16, 0, 0x0104, 11e7, 48e7, 5e5, 0, 0, 0, 0, 0, 1000, 1000, 100, 0, 0],
    ...[5000, 1, 0, 0, 0, 1e4, 1e4, 1e5],
    ...[0x3f00, 0, 5000, 0, 0, 0, 0, 0, -981],
  ).buffer,
);
const asHighRate = (body: Buffer) =>
  Buffer.concat(
    [body.subarray(0, 72), body.subarray(72, 104), body.subarray(104, 140)].map((one, i) => ubx(0x2800 + i, one)),
  );
const HIGH_RATE_RIG = ["imu", "gnss", "reference"].map((key) => `${key}: {file: hnr.ubx}\n`).join("");

export const VENDOR_CASES: MutationCase[] = [
  ["ouster.pcap", OUSTER["ouster.pcap"], OUSTER],
  ["ouster.pcapng", pcapngOf(framesOf(sent, 1500)), OUSTER],
  ["ouster.json", OUSTER["ouster.json"], OUSTER, "ouster.pcap"],
  ["velodyne.pcap", VELODYNE],
  ["VLP-16.yaml", LASERS, { "a.pcap": VELODYNE }, "a.pcap"],
  ["hesai.pcap", HESAI["hesai.pcap"], HESAI],
  ["PandarXT32.csv", HESAI["PandarXT32.csv"], HESAI, "hesai.pcap"],
  ["novatel.asc", NOVATEL],
  ["signed.asc", NOVATEL, { "rig.yaml": "imu: {file: signed.asc}\ngnss: {file: signed.asc}" }, ".", signAscii],
  ["abbreviated.asc", abbreviated(NOVATEL)],
  ["novatel.gps", asEveryLog(POSITION)],
  ["signed.gps", POSITION, {}, "signed.gps", asEveryLog],
  ["log.sbf", asEveryBlock(PVT)],
  ["signed.sbf", PVT, {}, "signed.sbf", asEveryBlock],
  ["sensors.ubx", MEASURED, {}, "sensors.ubx", asEveryMessage],
  ["hnr.ubx", HIGH_RATE, { "rig.yaml": HIGH_RATE_RIG }, ".", asHighRate],
];
