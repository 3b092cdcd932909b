// Writes the generated sources: the message types from schemas/, and each library's kernels from its assembly/ folder.
// Arguments name the libraries to compile, where not all have changed.
import { writeFileSync } from "node:fs";
import { compileKernels, kernelsFile, librariesWithKernels } from "./kernels.ts";
import { GENERATED_FILE, renderMessages } from "./message-types.ts";

const named = process.argv.slice(2);

writeFileSync(GENERATED_FILE, renderMessages());
for (const library of named.length > 0 ? named : librariesWithKernels()) {
  writeFileSync(kernelsFile(library), await compileKernels(library));
}
