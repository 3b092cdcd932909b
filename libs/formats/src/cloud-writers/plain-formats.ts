// PLY and PCD: a text header, then x, y, z, intensity and GPS time, little-endian.
import { FleetposeError } from "@fleetpose/errors";
import { DEGREE } from "@fleetpose/geometry";
import type { CloudFormat, CloudFrame, PointBatch } from "./cloud-format.ts";
import { adjustedGpsTime } from "./gps-time.ts";

const COUNT_DIGITS = 15;
/** Its readers keep the count in 32 bits. */
const MAX_PCD_POINTS = 2 ** 32 - 1;

function describeFrame({ system, origin }: CloudFrame): string {
  if (system) return `${system.name}, ${system.vertical?.title ?? "ellipsoidal heights"}`.replace(/[^ -~]/g, "?");
  if (!origin) return "metres in the drive's own frame";
  const degrees = [origin.latitude, origin.longitude].map((angle) => (angle / DEGREE).toFixed(9));
  return `metres east, north and up of WGS84 ${degrees.join(" ")} ${origin.height.toFixed(4)}`;
}

/** The comment is padded by what the counts lack, since some readers take a leading zero for octal. */
function comment(frame: CloudFrame, count: number, counts: number): string {
  const padding = " ".repeat(counts * (COUNT_DIGITS - `${count}`.length));
  return `${frame.software}; ${describeFrame(frame)}; adjusted standard GPS time${padding}`;
}

function records({ positions, start, offsets, intensities }: PointBatch, coordinateBytes: number): Buffer {
  const size = 3 * coordinateBytes + 12;
  const bytes = Buffer.alloc(size * offsets.length);
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  const time = adjustedGpsTime(start);
  for (let i = 0, at = 0; i < offsets.length; i++, at += size) {
    for (let axis = 0; axis < 3; axis++) {
      if (coordinateBytes === 8) view.setFloat64(at + 8 * axis, positions[3 * i + axis], true);
      else view.setFloat32(at + 4 * axis, positions[3 * i + axis], true);
    }
    view.setFloat32(at + size - 12, intensities[i], true);
    view.setFloat64(at + size - 8, time + offsets[i], true);
  }
  return bytes;
}

export function plyFormat(frame: CloudFrame): CloudFormat {
  return {
    header({ count }): Buffer {
      const properties = ["double x", "double y", "double z", "float intensity", "double gps_time"];
      const lines = [
        "ply",
        "format binary_little_endian 1.0",
        `comment ${comment(frame, count, 1)}`,
        `element vertex ${count}`,
        ...properties.map((property) => `property ${property}`),
        "end_header\n",
      ];
      return Buffer.from(lines.join("\n"));
    },
    records: (batch) => records(batch, 8),
  };
}

/** Most readers of PCD know only float coordinates. Those are too coarse for a projection's, which get doubles. */
export function pcdFormat(frame: CloudFrame): CloudFormat {
  const size = frame.system ? 8 : 4;
  return {
    header({ count }): Buffer {
      if (count > MAX_PCD_POINTS)
        throw new FleetposeError("limit-exceeded", `PCD cannot hold ${count} points. Write LAS, or thin the cloud.`);
      const lines = [
        `# ${comment(frame, count, 2)}`,
        "VERSION 0.7",
        "FIELDS x y z intensity gps_time",
        `SIZE ${size} ${size} ${size} 4 8`,
        "TYPE F F F F F",
        "COUNT 1 1 1 1 1",
        `WIDTH ${count}`,
        "HEIGHT 1",
        "VIEWPOINT 0 0 0 1 0 0 0",
        `POINTS ${count}`,
        "DATA binary\n",
      ];
      return Buffer.from(lines.join("\n"));
    },
    records: (batch) => records(batch, size),
  };
}
