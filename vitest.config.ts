import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["{libs,services,test,tools,deploy}/**/*.test.ts"],
    globalSetup: "test/support/build.testing.ts",
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
