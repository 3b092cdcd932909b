// Compiles a library's AssemblyScript into a TypeScript module that holds the WebAssembly, so that loading it needs no I/O.
import { existsSync, readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import asc from "assemblyscript/asc";
import binaryen from "assemblyscript/binaryen";

const LIBS = fileURLToPath(new URL("../libs", import.meta.url));
const ENTRY = "assembly/index.ts";

/** No relaxed SIMD, whose results differ between processors. No collector and no imports: a kernel allocates nothing. */
const FLAGS = "--enable simd --runtime stub --use abort= --noAssert --optimizeLevel 3 --shrinkLevel 0".split(" ");

/** The warnings of vectors that pass between files and of 64-bit addresses, which would bury an error. */
const QUIET = ["--disableWarning", "112,201"];

/** Node 20 inlines no WebAssembly call, so functions of up to this many expressions are inlined here. */
const INLINED_SIZE = 600;

/** Binaryen's settings outlast a compilation, so without a reset the bytes would depend on what was compiled before. */
const SETTINGS = [
  "OptimizeLevel",
  "ShrinkLevel",
  "DebugInfo",
  "FastMath",
  "LowMemoryUnused",
  "ZeroFilledMemory",
  "AlwaysInlineMaxSize",
  "FlexibleInlineMaxSize",
  "OneCallerInlineMaxSize",
  "AllowInliningFunctionsWithLoops",
] as const;
const DEFAULTS = SETTINGS.map((name) => binaryen[`get${name}`]());

const inlining = {
  afterCompile(module: binaryen.Module): void {
    binaryen.setAlwaysInlineMaxSize(INLINED_SIZE);
    module.runPasses(["inlining-optimizing"]);
  },
};

export function librariesWithKernels(): string[] {
  return readdirSync(LIBS).filter((library) => existsSync(join(LIBS, library, ENTRY)));
}

export function kernelsFile(library: string): string {
  return join(LIBS, library, "src", "kernels.generated.ts");
}

/** The members of the module's interface, from the declarations that the compiler writes. */
function members(declarations: string): string[] {
  const functions = [...declarations.matchAll(/export function (.*;)/g)].map(([, signature]) => signature);
  const constants = [...declarations.matchAll(/export const (\w+): \{/g)].map(
    ([, name]) => `readonly ${name}: { readonly value: number };`,
  );
  // WebAssembly has no booleans: they come back as 0 or 1.
  return [...constants, ...functions.map((signature) => signature.replace(/boolean;$/, "0 | 1;"))];
}

function render(binary: Uint8Array, declarations: string): string {
  return `// Generated from ${ENTRY} by \`npm run generate\`. Do not edit.

export interface Kernels {
  /** It grows by pages of 64 KiB, and growing detaches every view of it. */
  readonly memory: { readonly buffer: ArrayBuffer; grow(pages: number): number };
  ${members(declarations).join("\n  ")}
}

declare const WebAssembly: {
  Module: new (binary: Uint8Array) => object;
  Instance: new (module: object) => { exports: Kernels };
};

let compiled: object | undefined;

/** Each instance has a memory of its own, which reserves gigabytes of address space until it is collected. */
export function instantiateKernels(): Kernels {
  compiled ??= new WebAssembly.Module(Buffer.from(BINARY, "base64"));
  return new WebAssembly.Instance(compiled).exports;
}

const BINARY =
  "${Buffer.from(binary).toString("base64")}";
`;
}

/** The text of a library's `kernelsFile`. */
export async function compileKernels(library: string): Promise<string> {
  for (const [i, name] of SETTINGS.entries()) binaryen[`set${name}`](DEFAULTS[i] as never);
  const written = new Map<string, Uint8Array | string>();
  const { error, stderr } = await asc.main(
    [ENTRY, "--baseDir", join(LIBS, library), "--outFile", "kernels.wasm", "--bindings", "raw", ...FLAGS, ...QUIET],
    { writeFile: (name, contents) => void written.set(basename(name), contents), transforms: [inlining as never] },
  );
  if (error) throw new Error(`libs/${library}/${ENTRY} does not compile:\n${stderr}`, { cause: error });
  return render(written.get("kernels.wasm") as Uint8Array, written.get("kernels.d.ts") as string);
}
