import { defineConfig } from "vitest/config";

const KAFKA_TESTS = "test/kafka/**/*.test.ts";

export default defineConfig({
  test: {
    globalSetup: "test/support/build.testing.ts",
    maxWorkers: "100%",
    projects: [
      {
        test: {
          name: "plain",
          include: ["{libs,services,test,tools,deploy}/**/*.test.ts"],
          exclude: [KAFKA_TESTS, "**/node_modules/**"],
          testTimeout: 120_000,
          hookTimeout: 120_000,
        },
      },
      {
        // Each file runs a broker's worth of processes, so they go one at a time, after the others.
        test: {
          name: "kafka",
          include: [KAFKA_TESTS],
          globalSetup: "test/kafka/shared-broker.testing.ts",
          fileParallelism: false,
          sequence: { groupOrder: 1 },
          testTimeout: 600_000,
          hookTimeout: 600_000,
        },
      },
    ],
  },
});
