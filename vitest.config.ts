import { availableParallelism } from "node:os";
import { defineConfig, type TestProjectInlineConfiguration } from "vitest/config";
import { BaseSequencer, type TestSpecification } from "vitest/node";
import { BUNDLED_SUITE, bundleSuites } from "./test/support/bundle-suites.ts";

const KAFKA_TESTS = ["test/kafka/**/*.test.ts", "test/monitoring/live.test.ts"];

/** The longest files. They start first, so that no core is left alone with one at the end. */
const LONGEST = [
  "project/install",
  "localization/real-drives",
  "localization/faults",
  "localization/upgrade",
  "adjust/scenarios",
  "formats/whole-drives",
  "formats/real-files",
  "localization/scenarios",
  "mapping/fleet",
  "monitoring/faults",
  "mapping/placement",
  "kafka/cluster",
  "kafka/faults",
  "kafka/mapping",
  "monitoring/live",
  "kafka/upgrade",
];

/** From 0 for any other file, up to the longest. */
function rankOf(file: string): number {
  return 1 + LONGEST.toReversed().findIndex((name) => file.endsWith(`/test/${name}.test.ts`));
}

class LongestFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    return (await super.sort(files)).sort((a, b) => rankOf(b.moduleId) - rankOf(a.moduleId));
  }
}

function project(seconds: number, test: TestProjectInlineConfiguration["test"]): TestProjectInlineConfiguration {
  const timeouts = { testTimeout: 1000 * seconds, hookTimeout: 1000 * seconds };
  return { plugins: [bundleSuites()], test: { server: { deps: { external: [BUNDLED_SUITE] } }, ...timeouts, ...test } };
}

export default defineConfig({
  test: {
    globalSetup: "test/support/build.testing.ts",
    // One more than the cores, since some files wait on a server, a browser or npm.
    maxWorkers: availableParallelism() + 1,
    sequence: { sequencer: LongestFirst },
    projects: [
      project(600, { name: "plain", include: ["test/**/*.test.ts"], exclude: KAFKA_TESTS }),
      // Each bundle has its own copy of our modules, so these small files can share a process and the packages that it has loaded.
      project(300, { name: "unit", include: ["{libs,services,tools,deploy}/**/*.test.ts"], isolate: false }),
      // Each file runs a broker's worth of processes, and waits on them for much of its time. They go after the others.
      project(600, {
        name: "kafka",
        include: KAFKA_TESTS,
        globalSetup: "test/kafka/shared-broker.testing.ts",
        maxWorkers: 2,
        sequence: { groupOrder: 1 },
      }),
    ],
  },
});
