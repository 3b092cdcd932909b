const INTERVAL_MILLISECONDS = 5000;

/** Writes a line to standard error now and then, for work that may take long. */
export function progressLines(): (line: string) => void {
  let writtenAt = performance.now();
  return (line) => {
    if (performance.now() - writtenAt < INTERVAL_MILLISECONDS) return;
    writtenAt = performance.now();
    process.stderr.write(`${line}\n`);
  };
}
