// Builds dist/: the private workspaces bundled into one installable package, with its type declarations.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, relative, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { build, type Plugin, type PluginBuild } from "esbuild";

const root = fileURLToPath(new URL("..", import.meta.url));
const { values } = parseArgs({
  options: { out: { type: "string", default: "dist" }, "skip-types": { type: "boolean", default: false } },
});
const out = join(root, values.out);

/** Node loads these in a third of the time with `require`, which saves each command and each thread a tenth of a second. */
const REQUIRED_PACKAGES = /^(avsc|fastify|kd-tree-javascript|ml-matrix|papaparse|proj4|prom-client)$/;
const DEFINE_REQUIRE =
  'import { createRequire as requireAt } from "node:module"; const require = requireAt(import.meta.url);';

const requiredPackages: Plugin = {
  name: "required-packages",
  setup(builder: PluginBuild): void {
    builder.onResolve({ filter: REQUIRED_PACKAGES }, ({ path, kind }) =>
      kind === "import-statement" ? { path, namespace: "required" } : undefined,
    );
    builder.onLoad({ filter: /./, namespace: "required" }, ({ path }) => ({
      contents: `module.exports = require(${JSON.stringify(path)});`,
    }));
  },
};

/** Only the workspaces are bundled. Every other package is installed as a dependency. */
const externalPackages: Plugin = {
  name: "external-packages",
  setup(builder: PluginBuild): void {
    builder.onResolve({ filter: /^[^./]/ }, ({ path, kind }) =>
      kind === "entry-point" || path.startsWith("@fleetpose/") ? undefined : { external: true },
    );
  },
};

/** Tells this build from others, whatever the package's version says. Checkpoints name the build that wrote them. */
function digestOfSources(): string {
  const hash = createHash("sha256");
  for (const group of ["libs", "services"]) {
    const names = readdirSync(join(root, group), { recursive: true, encoding: "utf8" });
    const sources = names.filter((name) => /^[^\\/]+[\\/]src[\\/].*(?<!\.test|\.testing)\.ts$/.test(name));
    for (const name of sources.sort()) hash.update(readFileSync(join(root, group, name)));
  }
  return hash.digest("hex").slice(0, 16);
}

async function bundle(): Promise<void> {
  const { version } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  await build({
    absWorkingDir: root,
    entryPoints: ["services/cli/src/main.ts", "services/cli/src/index.ts"],
    outdir: out,
    bundle: true,
    splitting: true,
    format: "esm",
    platform: "node",
    target: "node20",
    plugins: [requiredPackages, externalPackages],
    banner: { js: DEFINE_REQUIRE },
    define: {
      "globalThis.FLEETPOSE_VERSION": JSON.stringify(version),
      "globalThis.FLEETPOSE_BUILD": JSON.stringify(digestOfSources()),
    },
    logLevel: "warning",
  });
}

/** The workspaces are not installed beside the package, so their names become relative paths. */
function relinkDeclarations(types: string): void {
  for (const name of readdirSync(types, { recursive: true, encoding: "utf8" })) {
    if (!name.endsWith(".d.ts")) continue;
    const file = join(types, name);
    const text = readFileSync(file, "utf8").replace(
      /"@fleetpose\/(\w+)(?:\/([\w-]+))?"/g,
      (_, workspace: string, module: string = "index") => {
        const group = readdirSync(join(root, "libs")).includes(workspace) ? "libs" : "services";
        const target = relative(dirname(file), join(types, group, workspace, "src", `${module}.js`));
        return `"${target.split(sep).join("/")}"`;
      },
    );
    writeFileSync(file, text.replace(/(from "\.[^"]*)\.ts"/g, '$1.js"'));
  }
}

function declareTypes(): void {
  const types = join(out, "types");
  const tsc = join(dirname(createRequire(import.meta.url).resolve("typescript/package.json")), "bin", "tsc");
  execFileSync(process.execPath, [tsc, "-p", join(root, "tsconfig.build.json"), "--outDir", types], {
    stdio: "inherit",
  });
  relinkDeclarations(types);
}

rmSync(out, { recursive: true, force: true });
await bundle();
if (!values["skip-types"]) declareTypes();
