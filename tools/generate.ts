// Writes the generated sources: the message types from schemas/, and each library's kernels from its assembly/ folder.
import { writeFileSync } from "node:fs";
import { compileKernels, kernelsFile, librariesWithKernels } from "./kernels.ts";
import { GENERATED_FILE, renderMessages } from "./message-types.ts";

writeFileSync(GENERATED_FILE, renderMessages());
for (const library of librariesWithKernels()) writeFileSync(kernelsFile(library), await compileKernels(library));
