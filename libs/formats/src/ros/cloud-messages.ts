// Each decoder starts after the message's header. `source` is for messages.
import { MAX_SWEEP_POINTS } from "@fleetpose/messages";
import { type Cloud, checkPointCount, type Field, type Scalar, unpackCloud } from "../cloud/cloud.ts";
import type { Wire } from "./wire.ts";

/** By PointField's datatype, from 1. */
const SCALARS: readonly Scalar[] = ["i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8", "i8", "u8"];

function withoutRowPadding(data: Buffer, height: number, rowBytes: number, rowStep: number): Buffer {
  if (height < 2 || rowBytes === 0 || rowStep <= rowBytes || (height - 1) * rowStep + rowBytes > data.length)
    return data;
  return Buffer.concat(
    Array.from({ length: height }, (_, row) => data.subarray(row * rowStep, row * rowStep + rowBytes)),
  );
}

export function decodePointCloud2(wire: Wire, source: string): Cloud {
  const [height, width] = [wire.uint32(), wire.uint32()];
  const declared = Array.from({ length: wire.length(13) }, () => {
    const field = { name: wire.string(), offset: wire.uint32(), type: SCALARS[wire.uint8() - 1] };
    wire.uint32();
    return field;
  });
  const isBigEndian = wire.uint8() !== 0;
  const [step, rowStep, data] = [wire.uint32(), wire.uint32(), wire.bytes()];
  const count = height * width;
  checkPointCount(count, MAX_SWEEP_POINTS, source);
  if (count === 0) return { count, positions: new Float32Array(0), stride: 3 };
  const fields = declared.filter(({ type }) => type).map((field): Field => ({ ...field, step }));
  return unpackCloud(withoutRowPadding(data, height, width * step, rowStep), count, fields, !isBigEndian, source);
}

/** The CustomMsg of livox_ros_driver, livox_ros_driver2 and livox_interfaces. Times are nanoseconds after the header's stamp. */
export function decodeLivox(wire: Wire, source: string): Cloud {
  // The time base, which repeats the stamp, the number of points, the LiDAR's id and three spare bytes.
  wire.uint64();
  wire.uint32();
  wire.bytes(4);
  const count = wire.length(19);
  checkPointCount(count, MAX_SWEEP_POINTS, source);
  const [positions, intensities, times] = [
    new Float32Array(3 * count),
    new Float32Array(count),
    new Float64Array(count),
  ];
  for (let i = 0; i < count; i++) {
    times[i] = wire.uint32();
    for (let axis = 0; axis < 3; axis++) positions[3 * i + axis] = wire.float32();
    intensities[i] = wire.uint8();
    // The tag and the line.
    wire.uint8();
    wire.uint8();
  }
  return { count, positions, stride: 3, intensities, times };
}
