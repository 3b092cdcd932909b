import { mkdir, open, rename } from "node:fs/promises";
import { dirname } from "node:path";

/** Waits until a file's bytes, or a folder's names, would outlast a loss of power. */
export async function flushToDisk(path: string, kind: "file" | "folder"): Promise<void> {
  // Windows cannot open a folder, and journals the names by itself.
  if (kind === "folder" && process.platform === "win32") return;
  const handle = await open(path, kind === "file" ? "r+" : "r");
  await handle.sync().finally(() => handle.close());
}

/** Moves a folder, whose files are on disk, to its place under `root`. It appears whole or not at all. */
export async function publishFolder(folder: string, target: string, root: string): Promise<void> {
  await flushToDisk(folder, "folder");
  await mkdir(dirname(target), { recursive: true });
  await rename(folder, target);
  for (let made = target; made.length > root.length; made = dirname(made)) await flushToDisk(dirname(made), "folder");
}
