import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { ERROR_CODES } from "@fleetpose/errors";
import { describe, expect, test } from "vitest";
import { GENERATED_FILE, renderMessages } from "../../tools/message-types.ts";
import { BIN, execute, scratchFolder } from "../support/command.testing.ts";
import { ROOT } from "../support/real-data.ts";

const scratch = scratchFolder();
const read = (...path) => readFileSync(join(ROOT, ...path), "utf8");

test("the message types are those of the schemas: else run `npm run generate`", () => {
  expect(readFileSync(GENERATED_FILE, "utf8")).toBe(renderMessages());
});

test("docs/errors.md lists every error code, and no other", () => {
  const [table] = read("docs", "errors.md").split("\n## ");
  expect([...table.matchAll(/^\| `([a-z-]+)`/gm)].map(([, code]) => code).sort()).toEqual([...ERROR_CODES].sort());
});

test("docs/errors.md lists every warning and reason that the code gives, and no other", () => {
  const source = ["libs", "services"]
    .flatMap((group) => readdirSync(join(ROOT, group)).map((workspace) => join(group, workspace, "src")))
    .flatMap((folder) => readdirSync(join(ROOT, folder), { recursive: true }).map((file) => join(folder, file)))
    .filter((file) => /(?<!\.test|\.testing)\.ts$/.test(file))
    .map((file) => read(file))
    .join("");
  const ways = /(?:(?:\.note|\.reject|\btell|\bnotice|\battempt)\(\s*|\b(?:code|rejected): )"([a-z-]+)"(?!, message)/g;
  const given = new Set([...source.matchAll(ways)].map(([, code]) => code));
  const [, warnings] = read("docs", "errors.md").split("\n## Warnings");
  const listed = warnings.match(/^\| `[^|]+/gm).flatMap((cell) => cell.match(/[a-z-]+/g));
  expect(given.size).toBeGreaterThan(50);
  expect([...given].filter((code) => ![...listed, ...ERROR_CODES].includes(code))).toEqual([]);
  expect(listed.filter((code) => !source.includes(`"${code}"`))).toEqual([]);
});

test("docs/architecture.md names every workspace, and no other", () => {
  const rows = read("docs", "architecture.md").matchAll(/^\| `(libs|services)\/([^|]+)/gm);
  const named = [...rows].flatMap(([, group, names]) => names.match(/\w+/g).map((name) => `${group}/${name}`));
  const workspaces = ["libs", "services"].flatMap((group) =>
    readdirSync(join(ROOT, group)).map((name) => `${group}/${name}`),
  );
  expect(named.sort()).toEqual(workspaces.sort());
});

test("the package depends on exactly what its bundle imports", () => {
  const bundle = readdirSync(dirname(BIN))
    .filter((file) => file.endsWith(".js"))
    .map((file) => readFileSync(join(dirname(BIN), file), "utf8"));
  const imported = bundle.flatMap((text) =>
    [
      ...text.matchAll(
        /(?:\bfrom |\bimport\(|^import |[rR]equire\w*(?:\.resolve|\([^)]*\))?\()["`]((?:@[\w-]+\/)?[\w-]+)[/"]/gm,
      ),
    ].map(([, name]) => name),
  );
  expect([...new Set(imported)].sort()).toEqual(Object.keys(JSON.parse(read("package.json")).dependencies).sort());
});

test("every link between the docs leads to a file, and to its heading", () => {
  const pages = ["README.md", ...readdirSync(join(ROOT, "docs")).map((file) => join("docs", file))];
  const anchorsOf = (page) =>
    [...read(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const links = pages
    .filter((page) => page.endsWith(".md"))
    .flatMap((page) =>
      [...read(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)].map(([, file, anchor]) => ({
        page,
        target: file ? join(dirname(page), file) : page,
        anchor,
      })),
    );
  const isBroken = ({ target, anchor }) =>
    !existsSync(join(ROOT, target)) || (anchor !== "" && !anchorsOf(target).includes(anchor));
  expect(links.length).toBeGreaterThan(pages.length);
  expect(links.filter(isBroken)).toEqual([]);
});

describe("the dependency rule", () => {
  async function lint(file, imported) {
    cpSync(join(ROOT, "biome.json"), join(scratch, "biome.json"));
    mkdirSync(dirname(join(scratch, file)), { recursive: true });
    writeFileSync(join(scratch, file), `export { one } from "${imported}";\n`);
    const biome = join(ROOT, "node_modules", "@biomejs", "biome", "bin", "biome");
    return execute(process.execPath, [biome, "lint", "--vcs-enabled=false", file], { cwd: scratch });
  }

  test.each([
    ["libs/formats/src/a.ts", "@fleetpose/fusion"],
    ["services/fusion/src/a.ts", "@fleetpose/odometry"],
    ["services/gateway/src/a.ts", "../../sync/src/index.ts"],
    ["libs/estimation/src/a.ts", "node:fs"],
    ["libs/registration/src/a.ts", "@fleetpose/formats"],
    ["services/gateway/src/b.ts", "kafkajs"],
  ])("forbids %s to import %s", async (file, imported) => {
    expect((await lint(file, imported)).stderr).toMatch(/noRestrictedImports|noNodejsModules/);
  });

  test("lets the cli import a service", async () => {
    expect((await lint("services/cli/src/a.ts", "@fleetpose/fusion")).status).toBe(0);
  });
});
