const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/**
 * On Ctrl-C or a kill, calls `discard`, then lets the signal end the process as it would have, so that a calling shell
 * script stops too. Returns a function that ends the watch.
 */
export function discardOnSignal(discard: () => void, outcome: string = "no result was written"): () => void {
  const stop = (): void => {
    for (const signal of SIGNALS) process.off(signal, interrupt);
  };
  const interrupt = (signal: NodeJS.Signals): void => {
    stop();
    discard();
    process.stderr.write(`Interrupted: ${outcome}.\n`);
    process.kill(process.pid, signal);
  };
  for (const signal of SIGNALS) process.on(signal, interrupt);
  return stop;
}
