import fc from "fast-check";
import kafkajs from "kafkajs";
import { test } from "vitest";
import { partitionOf } from "./partitioner.ts";

test("any key goes where kafkajs's copy of Java's partitioner puts it", () => {
  const theirs = kafkajs.Partitioners.DefaultPartitioner();
  const property = fc.property(
    fc.string({ unit: "grapheme", minLength: 1 }),
    fc.integer({ min: 1, max: 100 }),
    (key, count) => {
      const partitionMetadata = Array.from({ length: count }, (_, partitionId) => ({ partitionId, leader: 1 }));
      return partitionOf(key, count) === theirs({ topic: "t", partitionMetadata, message: { key, value: null } });
    },
  );
  fc.assert(property, { seed: 1 });
});
