import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { messageOf } from '../domain/errors.js';
import { ArchiveUnavailable } from '../domain/history.js';
import { buffersIn, PULSE_MS, type Reply, type Request, type ThreadSetup } from './messages.js';

/** Loading a driver on a busy machine is no outage. */
const START_PATIENCE_MS = 30_000;
const CLOSE_PATIENCE_MS = 1000;

type Calls = Record<string, (...args: never[]) => Promise<unknown>>;

interface Pending {
  resolve(result: never): void;
  reject(error: Error): void;
}

/** Runs calls in a thread, which starts with the first of them, and again if it has died. */
export class Thread<Api extends Calls> {
  private worker: Worker | undefined;
  private readonly pending = new Map<number, Pending>();
  private lastId = 0;
  private watchdog: NodeJS.Timeout | undefined;
  /** Counted in ticks, not read off a clock, so that a stall of this thread is not blamed on the other. */
  private silentMs = 0;
  private isClosed = false;

  constructor(private readonly setup: ThreadSetup) {}

  call<Name extends keyof Api & string>(name: Name, ...args: Parameters<Api[Name]>): ReturnType<Api[Name]> {
    return new Promise((resolve, reject) => {
      if (this.isClosed) throw new ArchiveUnavailable('The archive is closed.');
      if (this.silentMs > this.setup.patienceMs) throw this.silence();
      this.worker ??= this.start();
      const id = ++this.lastId;
      this.worker.postMessage({ id, name, args } satisfies Request, buffersIn(args));
      this.pending.set(id, { resolve, reject });
      this.watchdog ??= setInterval(() => this.watch(), PULSE_MS);
    }) as ReturnType<Api[Name]>;
  }

  async close(): Promise<void> {
    const { worker } = this;
    this.isClosed = true;
    this.failAll(new ArchiveUnavailable('The archive is closed.'));
    if (!worker) return;
    worker.ref();
    worker.postMessage('close' satisfies Request);
    await once(worker, 'exit', { signal: AbortSignal.timeout(CLOSE_PATIENCE_MS) }).catch(() => {
      worker.unref();
      void worker.terminate();
    });
  }

  private start(): Worker {
    // The loaders and agents of the program that embeds Hooklane have no business in this thread.
    const { NODE_OPTIONS: _, ...env } = process.env;
    const worker = new Worker(new URL('./thread-main.js', import.meta.url), {
      workerData: this.setup,
      execArgv: [],
      env,
      // Buffers are freed only by a collection, and a small young generation brings one about sooner.
      resourceLimits: { maxYoungGenerationSizeMb: 16 },
    });
    this.silentMs = -START_PATIENCE_MS;
    let reason = "The archive's thread ended.";
    worker
      .on('message', (reply: Reply) => this.receive(reply))
      .on('error', (error) => {
        reason = `The archive's thread failed: ${messageOf(error)}`;
      })
      .on('exit', () => {
        this.worker = undefined;
        this.silentMs = 0;
        this.failAll(new ArchiveUnavailable(reason));
      })
      .unref();
    return worker;
  }

  private receive(reply: Reply): void {
    this.silentMs = 0;
    if (reply === 'pulse') return;
    const call = this.pending.get(reply.id);
    this.pending.delete(reply.id);
    if ('reason' in reply) call?.reject(new ArchiveUnavailable(reply.reason, reply.isMismatch));
    else call?.resolve(reply.result as never);
    if (this.pending.size === 0) this.stopWatching();
  }

  private watch(): void {
    this.silentMs += PULSE_MS;
    if (this.silentMs > this.setup.patienceMs) this.failAll(this.silence());
  }

  private silence(): ArchiveUnavailable {
    return new ArchiveUnavailable(`The archive has not answered for ${this.setup.patienceMs / 1000} s.`);
  }

  private failAll(error: Error): void {
    for (const call of this.pending.values()) call.reject(error);
    this.pending.clear();
    this.stopWatching();
  }

  private stopWatching(): void {
    clearInterval(this.watchdog);
    this.watchdog = undefined;
  }
}
