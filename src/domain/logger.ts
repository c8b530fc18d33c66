type LogMethod = (fields: object, message: string) => void;

/** The part of pino that the layers below the entry points use. */
export interface Logger {
  debug: LogMethod;
  info: LogMethod;
  warn: LogMethod;
  error: LogMethod;
}

/** An error as it may be logged. A Redis error carries its command, with payloads or a password, so fields are picked. */
export function loggable(error: unknown): { type: string; message: string; stack?: string | undefined } {
  if (!(error instanceof Error)) return { type: typeof error, message: String(error) };
  const isBug = error instanceof TypeError || error instanceof RangeError || error instanceof ReferenceError;
  return { type: error.name, message: error.message, stack: isBug ? error.stack : undefined };
}

/** Warns of each distinct error at most once in ten seconds: during an outage every loop meets the same one. */
export function outageWarner(log: Logger, message: string): (error: unknown) => void {
  const seen = new Set<string>();
  let resetAt = 0;
  return (error) => {
    if (Date.now() > resetAt) {
      seen.clear();
      resetAt = Date.now() + 10_000;
    }
    const fields = loggable(error);
    if (seen.has(fields.message) || seen.size >= 10) return;
    seen.add(fields.message);
    log.warn({ error: fields }, message);
  };
}
