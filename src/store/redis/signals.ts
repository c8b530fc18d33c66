import { setTimeout as sleep } from 'node:timers/promises';
import type { Connection } from './connection.js';
import { CHANNELS } from './keys.js';

type Channel = keyof typeof CHANNELS;
type Listener = (message: string) => void;

const RETRY_MS = 5000;

/** Pub/sub hints over one connection, opened on first use. A hint can be lost, so every listener also polls. */
export class Signals {
  private readonly listeners = new Map<string, Set<Listener>>();
  private connection: Promise<Connection> | undefined;
  private closed = false;

  constructor(
    private readonly connect: () => Promise<Connection>,
    private readonly onError: (error: unknown) => void,
  ) {}

  /** Returns the function that stops listening. */
  listen(channel: Channel, listener: Listener): () => void {
    const name = CHANNELS[channel];
    const listeners = this.listeners.get(name) ?? new Set();
    if (!this.listeners.has(name)) {
      this.listeners.set(name, listeners);
      void this.subscribe(name);
    }
    listeners.add(listener);
    return () => listeners.delete(listener);
  }

  close(): void {
    this.closed = true;
    this.connection?.then((connection) => connection.disconnect(), this.onError);
  }

  /** ioredis renews a subscription after an outage, but not one that never succeeded. */
  private async subscribe(name: string): Promise<void> {
    while (!this.closed) {
      try {
        this.connection ??= this.open();
        await (await this.connection).subscribe(name);
        return;
      } catch (error) {
        if (!this.closed) this.onError(error);
        await sleep(RETRY_MS, undefined, { ref: false });
      }
    }
  }

  private async open(): Promise<Connection> {
    const connection = await this.connect().catch((error: unknown) => {
      this.connection = undefined;
      throw error;
    });
    connection.on('message', (channel: string, message: string) => {
      for (const listener of this.listeners.get(channel) ?? []) listener(message);
    });
    return connection;
  }
}
