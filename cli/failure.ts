import { messageOf, Problem, SetupError } from '../src/domain/errors.js';
import { isArchiveUnavailable } from '../src/domain/history.js';

/** Scripts depend on these. docs/cli.md states them. */
export const EXIT = { failed: 1, usage: 2, token: 3, unavailable: 4, interrupted: 130 } as const;

/** An expected end of a command. Its message is shown without a stack. */
export class CommandError extends Error {
  constructor(
    message: string,
    readonly exitCode: number = EXIT.failed,
  ) {
    super(message);
  }
}

export function usageError(message: string): CommandError {
  return new CommandError(message, EXIT.usage);
}

/** Runs `lastStep` on Ctrl-C or SIGTERM, and then lets the signal end the process. Returns the function that undoes this. */
export function onInterrupt(lastStep: () => void): () => void {
  const forget = (): void => void process.off('SIGINT', end).off('SIGTERM', end);
  function end(signal: NodeJS.Signals): void {
    forget();
    lastStep();
    process.kill(process.pid, signal);
  }
  process.on('SIGINT', end).on('SIGTERM', end);
  return forget;
}

export function isBrokenPipe(error: unknown): boolean {
  return (error as NodeJS.ErrnoException | undefined)?.code === 'EPIPE';
}

/** What to tell the user about an error, or undefined for a bug, whose stack is wanted. */
export async function explain(error: unknown): Promise<CommandError | undefined> {
  if (error instanceof CommandError) return error;
  if (isArchiveUnavailable(error))
    return new CommandError(error.reason, error.isMismatch ? EXIT.failed : EXIT.unavailable);
  if (error instanceof SetupError) return new CommandError(error.message);
  if (error instanceof Problem)
    return new CommandError(error.message, error.status === 503 ? EXIT.unavailable : EXIT.failed);
  if (!(error instanceof Error)) return undefined;
  if ('path' in error && 'syscall' in error && error.syscall !== 'connect') return new CommandError(error.message);

  const { isOutOfMemory, isUnavailable } = await import('../src/store/redis/connection.js');
  if (isOutOfMemory(error)) return new CommandError('Redis is full. Raise its maxmemory.', EXIT.unavailable);
  if (isUnavailable(error)) {
    const message = `Redis became unavailable before the command finished (${messageOf(error)}). Run it again.`;
    return new CommandError(message, EXIT.unavailable);
  }
  return 'syscall' in error || error.name === 'ReplyError' ? new CommandError(error.message) : undefined;
}
