// Writes the Grafana dashboards and the Kubernetes manifests: npx tsx deploy/generate.ts
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { stringify } from "yaml";
import { buildDashboards } from "./grafana/dashboards.ts";
import { buildManifests } from "./kubernetes/manifests.ts";

const [dashboards, kubernetes] = ["grafana/dashboards", "kubernetes"].map((path) =>
  fileURLToPath(new URL(path, import.meta.url)),
);

for (const [name, dashboard] of Object.entries(buildDashboards()))
  writeFileSync(join(dashboards, name), JSON.stringify(dashboard));
const biome = createRequire(import.meta.url).resolve("@biomejs/biome/bin/biome");
execFileSync(process.execPath, [biome, "format", "--write", dashboards], { stdio: "inherit" });

for (const [name, objects] of Object.entries(buildManifests())) {
  const documents = objects.map((object) => stringify(object, { aliasDuplicateObjects: false }));
  writeFileSync(
    join(kubernetes, name),
    `# Written by deploy/generate.ts from manifests.ts.\n${documents.join("---\n")}`,
  );
}
