import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { compileKernels, kernelsFile, librariesWithKernels } from "./kernels.ts";

test("the kernels are those of their sources: else run `npm run generate`", async () => {
  const stale = [];
  for (const library of librariesWithKernels()) {
    if (readFileSync(kernelsFile(library), "utf8") !== (await compileKernels(library))) stale.push(library);
  }
  expect(stale).toEqual([]);
});
