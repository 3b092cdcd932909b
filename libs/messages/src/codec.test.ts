import { execFileSync } from "node:child_process";
import { FleetposeError } from "@fleetpose/errors";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { describeWith } from "../../../test/support/needs.testing.ts";
import { PYTHON } from "../../../test/support/real-data.ts";
import {
  avroType,
  decodeMessage,
  encodeDatum,
  encodeMessage,
  MESSAGE_TYPES,
  packPoints,
  pointBlockFault,
  pointColumns,
  schemaOf,
  unpackPositions,
} from "./index.ts";

const PRIMITIVES = {
  null: fc.constant(null),
  boolean: fc.boolean(),
  int: fc.integer(),
  long: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
  double: fc.double({ noNaN: true }),
  string: fc.string({ unit: "grapheme", maxLength: 4 }),
  bytes: fc.uint8Array({ maxLength: 8 }).map((bytes) => Buffer.from(bytes)),
};

function valuesOf(schema, named = {}) {
  if (typeof schema === "string") return PRIMITIVES[schema] ?? named[schema];
  if (Array.isArray(schema)) return fc.oneof(...schema.map((branch) => valuesOf(branch, named)));
  if (schema.type === "array")
    return fc.array(valuesOf(schema.items, named), { minLength: schema.length ?? 0, maxLength: schema.length ?? 2 });
  named[schema.name] =
    schema.type === "enum"
      ? fc.constantFrom(...schema.symbols)
      : fc.record(Object.fromEntries(schema.fields.map((field) => [field.name, valuesOf(field.type, named)])));
  return named[schema.name];
}

const messagesOf = (type) => valuesOf(schemaOf(type)).map((value) => ({ type, value }));

describe("the codec", () => {
  test.each(MESSAGE_TYPES)("gives any %s back as it was", (type) => {
    fc.assert(
      fc.property(messagesOf(type), (message) => void expect(decodeMessage(encodeMessage(message))).toEqual(message)),
      { seed: 1, numRuns: 20 },
    );
  });

  test.each(MESSAGE_TYPES)("writes the bytes of any %s that avsc writes", (type) => {
    const peer = avroType(schemaOf(type));
    fc.assert(
      fc.property(messagesOf(type), (message) => encodeDatum(message).equals(peer.toBuffer(message.value))),
      { seed: 3, numRuns: 20 },
    );
  });

  test("keeps longs on either side of every power of two", () => {
    const peer = avroType(schemaOf("Pulse"));
    const powers = Array.from({ length: 63 }, (_, bit) => 2n ** BigInt(bit));
    for (const time of [...powers.flatMap((one) => [one, one - 1n, -one, -one - 1n]), 2n ** 63n - 1n, -(2n ** 63n)]) {
      const value = { vehicle: "v", drive: "d", sensor: "s", sequence: Number(BigInt.asIntN(32, time)), time };
      expect(encodeDatum({ type: "Pulse", value })).toEqual(peer.toBuffer(value));
      expect(decodeMessage(encodeMessage({ type: "Pulse", value })).value).toEqual(value);
    }
  });

  test.each([{ time: 2n ** 63n }, { time: 1 }, { sequence: 0.5 }, { sensor: null }])("names the misfit %o", (field) => {
    const value = { vehicle: "v", drive: "d", sensor: "s", sequence: 0, time: 0n, ...field };
    expect(() => encodeMessage({ type: "Pulse", value })).toThrow(`Pulse.${Object.keys(field)[0]} must be`);
  });

  test("answers cut or flipped bytes with a message or a clear error", () => {
    const damage = fc.tuple(fc.nat(), fc.integer({ min: 1, max: 255 }), fc.boolean());
    fc.assert(
      fc.property(fc.oneof(...MESSAGE_TYPES.map(messagesOf)), damage, (message, [place, flip, cut]) => {
        const bytes = encodeMessage(message);
        bytes[place % bytes.length] ^= flip;
        try {
          expect(decodeMessage(cut ? bytes.subarray(0, place % bytes.length) : bytes).type).toBe(message.type);
        } catch (error) {
          expect(error).toBeInstanceOf(FleetposeError);
        }
      }),
      { seed: 1, numRuns: 400 },
    );
  });

  test("refuses an array that claims two billion items before it allocates any", () => {
    const empty = encodeMessage({
      type: "ImuBatch",
      value: { vehicle: "v", drive: "d", sensor: "imu", sequence: 0, samples: [] },
    });
    const bomb = Buffer.concat([empty.subarray(0, -1), Buffer.from([0xfe, 0xff, 0xff, 0xff, 0x0f])]);
    expect(() => decodeMessage(bomb)).toThrow(/ImuBatch.samples claims 2147483647 items/);
  });
});

describeWith(["python"], "fastavro", () => {
  test("finds the same fingerprints, and writes the same bytes for what it reads", () => {
    const cases = MESSAGE_TYPES.map((type) => [
      schemaOf(type),
      encodeMessage(fc.sample(messagesOf(type), { seed: 2, numRuns: 1 })[0]).toString("hex"),
    ]);
    const script = `import io, json, sys, fastavro
from fastavro.schema import fingerprint, to_parsing_canonical_form
for schema, message in json.load(sys.stdin):
    out = io.BytesIO()
    fastavro.schemaless_writer(out, schema, fastavro.schemaless_reader(io.BytesIO(bytes.fromhex(message)[10:]), schema))
    print("c301" + fingerprint(to_parsing_canonical_form(schema), "CRC-64-AVRO") + out.getvalue().hex())`;
    const lines = execFileSync(PYTHON, ["-c", script], { input: JSON.stringify(cases), encoding: "utf8" });
    expect(lines.trim().split("\n")).toEqual(cases.map(([, hex]) => hex));
  });
});

describe("a block of points", () => {
  test("keeps each coordinate to 2 mm at any range, and drops what is no return", () => {
    const coordinates = fc
      .constantFrom(20, 120, 900)
      .chain((reach) => fc.array(fc.double({ min: 0.5, max: reach, noNaN: true }), { minLength: 30, maxLength: 30 }));
    fc.assert(
      fc.property(coordinates, (values) => {
        const signed = values.map((value, i) => (i % 2 ? -value : value));
        const positions = Float64Array.from([0, 0, 0, Number.NaN, 1, 1, 1, Infinity, 1, ...signed]);
        const block = packPoints({ count: 13, positions, phases: Array.from({ length: 13 }, (_, i) => i / 12) });
        expect(pointBlockFault(block)).toBeNull();
        expect(Math.max(...Array.from(unpackPositions(block), (value, i) => Math.abs(value - signed[i])))).toBeLessThan(
          0.00205,
        );
        expect([block.count, pointColumns(block).phases[0], pointColumns(block).phases[9]]).toEqual([10, 16384, 65535]);
      }),
      { seed: 1 },
    );
  });

  test("names a count that does not fit its bytes", () => {
    expect(pointBlockFault({ ...packPoints({ count: 1, positions: Float32Array.of(1, 2, 3) }), count: 5 })).toMatch(
      /6 bytes of coordinates for 5 points/,
    );
  });
});
