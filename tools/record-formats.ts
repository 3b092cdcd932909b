// Keeps a sample of every stored format in test/fixtures, which the tests must go on reading.
//
//   npx tsx tools/record-formats.ts            after a change of schemas/: adds samples, and writes the schema history
//   npx tsx tools/record-formats.ts --reset    forgets all earlier formats. Only before they have been released.
import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { recordArchive } from "./formats/archive-sample.ts";
import { recordMessages } from "./formats/message-samples.ts";
import { recordState } from "./formats/state-sample.ts";

const FIXTURES = fileURLToPath(new URL("../test/fixtures", import.meta.url));

const { values } = parseArgs({ options: { reset: { type: "boolean", default: false } } });
const [messages, archive, kafka] = ["messages", "archive", "kafka"].map((area) => join(FIXTURES, area));
if (values.reset) for (const folder of [messages, archive, kafka]) rmSync(folder, { recursive: true, force: true });

recordMessages(messages);
if (!existsSync(join(archive, "v1"))) await recordArchive(join(archive, "v1"));
if (!existsSync(join(kafka, "state-v1.json"))) recordState(join(kafka, "state-v1.json"));
