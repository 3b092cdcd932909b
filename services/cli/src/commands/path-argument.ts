import { InvalidArgumentError } from "commander";

/** An empty path, as an unset shell variable gives, would mean the working folder. */
export function parsePath(text: string): string {
  if (text === "") throw new InvalidArgumentError("Give a name.");
  return text;
}
