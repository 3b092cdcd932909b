/** Takes the share done, from 0 to 1. */
export interface ProgressBar {
  show(share: number): void;
  stop(): void;
}

/** On standard error. Where that is not a terminal, it prints a line every `logSeconds`. `format` is cli-progress's. */
export async function progressBar(format: string, logSeconds: number): Promise<ProgressBar> {
  const { SingleBar } = (await import("cli-progress")).default;
  // Line wrapping stays on: a bar that turns it off leaves the terminal so after Ctrl-C.
  const bar = new SingleBar({ format, noTTYOutput: true, notTTYSchedule: 1000 * logSeconds, linewrap: true });
  return { show: (share) => (bar.isActive ? bar.update(share) : bar.start(1, share)), stop: () => bar.stop() };
}
