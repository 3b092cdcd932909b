// NovAtel's logs.
import { crc32 } from "node:zlib";
import { DEGREE } from "@fleetpose/geometry";

const [GPS_EPOCH, LEAP_SECONDS, WEEK] = [315_964_800, 18, 604_800];

const checksumOf = (data: string | Buffer) => ~crc32(data, 0xffffffff) >>> 0;

/** The GPS week and its second, for Unix seconds since 2017. */
export function weekAndSecond(unix: number): [number, string] {
  const seconds = unix - GPS_EPOCH + LEAP_SECONDS;
  return [Math.floor(seconds / WEEK), (seconds % WEEK).toFixed(3)];
}

/** In ASCII. */
export function novatel(name: string, unix: number, body: string) {
  const when = weekAndSecond(unix);
  const isShort = /(IMU|PVA)SX?$/.test(name);
  const text = `${name}A,${isShort ? when : `COM1,0,50.0,FINESTEERING,${when},02000000,cdba,16809`};${body}`;
  return `${isShort ? "%" : "#"}${text}*${checksumOf(text).toString(16).padStart(8, "0")}\r\n`;
}

/** ASCII logs in abbreviated ASCII. */
export function abbreviated(logs: string) {
  return logs.replace(/[#%](\w+)A,(.*);(.*)\*\w+/g, "<$1 $2\r\n<     $3").replaceAll(",", " ");
}

const UNDULATION = 47;

/** `sigmas` are north, east and up. */
export function bestPos(unix: number, { latitude, longitude, height }, sigmas: number[], type = "NARROW_INT") {
  const place = [(latitude / DEGREE).toFixed(11), (longitude / DEGREE).toFixed(11), (height - UNDULATION).toFixed(4)];
  const rest = `${UNDULATION}.0000,WGS84,${sigmas.map((sigma) => sigma.toFixed(4))},"1",1.000,0.000,14,14,14,14,00,01,00,33`;
  return novatel("BESTPOS", unix, `SOL_COMPUTED,${type},${place},${rest}`);
}

export function bestVel(unix: number, [east, north, up]: readonly number[]) {
  const motion = [Math.hypot(east, north), (Math.atan2(east, north) / DEGREE + 360) % 360, up];
  return novatel("BESTVEL", unix, `SOL_COMPUTED,DOPPLER_VELOCITY,0.000,1.000,${motion.map((one) => one.toFixed(6))},0`);
}

/** A binary log with the short header. */
export function novatelBinary(id: number, unix: number, body: Buffer) {
  const [week, second] = weekAndSecond(unix);
  const frame = Buffer.concat([Buffer.of(0xaa, 0x44, 0x13, body.length), Buffer.alloc(8), body, Buffer.alloc(4)]);
  frame.writeUInt32LE(week * 0x10000 + id, 4);
  frame.writeUInt32LE(Math.round(1000 * Number(second)), 8);
  frame.writeUInt32LE(checksumOf(frame.subarray(0, -4)), frame.length - 4);
  return frame;
}
