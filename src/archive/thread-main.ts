import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { messageOf, SetupError } from '../domain/errors.js';
import { readingCalls, writingCalls } from './calls.js';
import type { Database } from './database.js';
import { buffersIn, PULSE_MS, type Reply, type Request, type ThreadSetup } from './messages.js';

// The program of an archive's thread. SQL, compression and the drivers themselves stay out of the thread that sends.

const { address, ...options } = workerData as ThreadSetup;
const port = parentPort as MessagePort;
const reply = (message: Reply): void => port.postMessage(message);

async function openDatabase(): Promise<Database> {
  if (address.kind === 'sqlite') return new (await import('./sqlite.js')).Sqlite(address.path, options);
  return new (await import('./postgres.js')).Postgres(address.url, options);
}

/** Only the message leaves the thread: the other fields of a driver's error may hold the URL or a row. */
function reasonOf(error: unknown): string {
  if (error instanceof SetupError) return error.message;
  const cause = error instanceof AggregateError ? error.errors[0] : error;
  return `The archive cannot be used: ${messageOf(cause).replace(/\.$/, '')}.`;
}

const database = await openDatabase();
const calls = (options.readOnly ? readingCalls : writingCalls)(database) as unknown as Record<
  string,
  (...args: unknown[]) => Promise<unknown>
>;
let running = 0;
let pulse: NodeJS.Timeout | undefined;

port.on('message', async (request: Request) => {
  if (request === 'close') return database.close().finally(() => port.close());
  const { id, name, args } = request;
  if (running++ === 0) pulse = setInterval(reply, PULSE_MS, 'pulse');
  try {
    const result = await calls[name]?.(...args);
    port.postMessage({ id, result } satisfies Reply, buffersIn(result));
  } catch (error) {
    reply({ id, reason: reasonOf(error), isMismatch: error instanceof SetupError });
  }
  if (--running === 0) clearInterval(pulse);
});
reply('pulse');
