// Writes libs/messages/src/generated.ts from schemas/. Run it as `npm run generate`.
import { writeFileSync } from "node:fs";
import { GENERATED_FILE, renderMessages } from "./message-types.ts";

writeFileSync(GENERATED_FILE, renderMessages());
