import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { build, type PluginBuild } from "esbuild";
import type { Plugin } from "vitest/config";

/** The names of the bundles, which Vitest must leave to Node. */
export const BUNDLED_SUITE: RegExp = /\.suite\.mjs$/;

/** Packages stay outside, and each module keeps its own place, by which it finds its files. */
function setup(builder: PluginBuild): void {
  builder.onResolve({ filter: /^[^./]/ }, ({ path, kind }) =>
    kind === "entry-point" || path.startsWith("@fleetpose/") ? undefined : { external: true },
  );
  builder.onLoad({ filter: /\.ts$/ }, ({ path }) => ({
    loader: "ts",
    contents: readFileSync(path, "utf8")
      .replaceAll("import.meta.url", JSON.stringify(pathToFileURL(path)))
      .replaceAll("import.meta.filename", JSON.stringify(path))
      .replaceAll("import.meta.dirname", JSON.stringify(dirname(path))),
  }));
}

/**
 * Bundles each test file with the code that it imports, as the product is bundled, into the folder of the run's build. Vitest
 * would load hundreds of modules one by one, and turn every use of an import into a getter's call, which more than doubles
 * the time of some numerical loops. So `vi.mock` does not work.
 */
export function bundleSuites(): Plugin {
  return {
    name: "bundle-suites",
    enforce: "pre",
    async load(id): Promise<string | null> {
      if (!id.endsWith(".test.ts")) return null;
      const { metafile } = await build({
        entryPoints: [id],
        outdir: join(dirname(process.env.FLEETPOSE_BIN as string), "suites"),
        entryNames: "[name]-[hash]",
        outExtension: { ".js": ".suite.mjs" },
        bundle: true,
        format: "esm",
        platform: "node",
        sourcemap: "linked",
        sourcesContent: false,
        metafile: true,
        plugins: [{ name: "in-place", setup }],
      });
      for (const input of Object.keys(metafile.inputs)) this.addWatchFile(join(process.cwd(), input));
      const bundle = Object.keys(metafile.outputs).find((name) => BUNDLED_SUITE.test(name)) as string;
      return `import ${JSON.stringify(join(process.cwd(), bundle))};`;
    },
  };
}
