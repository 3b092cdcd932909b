import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { build, type PluginBuild } from "esbuild";
import type { Plugin } from "vitest/config";

/** Packages stay outside, and each module keeps its own place, by which it finds its files. */
function setup(builder: PluginBuild): void {
  builder.onResolve({ filter: /^[^./]/ }, ({ path, kind }) =>
    kind === "entry-point" || path.startsWith("@fleetpose/") ? undefined : { external: true },
  );
  builder.onLoad({ filter: /\.ts$/ }, ({ path }) => ({
    loader: "ts",
    contents: readFileSync(path, "utf8")
      .replaceAll("import.meta.url", JSON.stringify(pathToFileURL(path)))
      .replaceAll("import.meta.dirname", JSON.stringify(dirname(path))),
  }));
}

/**
 * Bundles some test files with the code that they import, as the product is bundled. Vitest would turn every use
 * of an import into a getter's call, which more than doubles the time of some numerical loops.
 */
export function bundleSuites(isBundled: (file: string) => boolean): Plugin {
  return {
    name: "bundle-suites",
    enforce: "pre",
    async load(id): Promise<{ code: string; map: string } | null> {
      if (!isBundled(id)) return null;
      const { outputFiles, metafile } = await build({
        entryPoints: [id],
        outdir: dirname(id),
        write: false,
        bundle: true,
        format: "esm",
        platform: "node",
        sourcemap: "external",
        sourcesContent: false,
        metafile: true,
        plugins: [{ name: "in-place", setup }],
      });
      for (const input of Object.keys(metafile.inputs)) this.addWatchFile(join(process.cwd(), input));
      const [map, code] = outputFiles.map(({ text }) => text);
      return { code, map };
    },
  };
}
