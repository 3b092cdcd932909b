const EVENTS = ["uncaughtException", "unhandledRejection"];

/** Emscripten's loaders add handlers that rethrow every stray error of the process. They are taken off again. */
export async function loadWasm<T>(load: () => Promise<T>): Promise<T> {
  const emitter: NodeJS.EventEmitter = process;
  const before = EVENTS.flatMap((event) => emitter.listeners(event));
  try {
    return await load();
  } finally {
    for (const event of EVENTS) {
      const added = emitter.listeners(event).filter((listener) => !before.includes(listener));
      for (const listener of added)
        if (/ExitStatus|throw |abort/.test(String(listener))) emitter.off(event, listener as () => void);
    }
  }
}
