import { LAST_PHASE, type LidarSweep, pointColumns } from "@fleetpose/messages";

/**
 * A binary PCD 0.7 file with x, y, z and time. The times are seconds from the instant that the file's name marks: the
 * sweep's start, or its end, which makes them negative.
 */
export function encodePcd({ points, duration }: LidarSweep, countsFromEnd: boolean): Buffer {
  const { count, resolution, x, y, z, phases } = pointColumns(points);
  const header =
    "# .PCD v0.7 - Point Cloud Data file format\nVERSION 0.7\nFIELDS x y z time\nSIZE 4 4 4 4\nTYPE F F F F\n" +
    `COUNT 1 1 1 1\nWIDTH ${count}\nHEIGHT 1\nVIEWPOINT 0 0 0 1 0 0 0\nPOINTS ${count}\nDATA binary\n`;
  const firstTime = countsFromEnd ? -duration : 0;
  const values = new Float32Array(4 * count);
  for (let i = 0; phases && i < count; i++) {
    values[4 * i] = x[i] * resolution;
    values[4 * i + 1] = y[i] * resolution;
    values[4 * i + 2] = z[i] * resolution;
    values[4 * i + 3] = firstTime + (phases[i] * duration) / LAST_PHASE;
  }
  return Buffer.concat([Buffer.from(header), new Uint8Array(values.buffer)]);
}
