import { InvalidArgumentError } from "commander";

/** An empty path, as an unset shell variable gives, would mean the working folder. */
export function parsePath(text: string): string {
  if (text === "") throw new InvalidArgumentError("Give a name.");
  return text;
}

/** For an option that may be repeated. */
export function gathered(text: string, earlier: string[] = []): string[] {
  return [...earlier, parsePath(text)];
}
